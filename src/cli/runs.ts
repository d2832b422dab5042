import { writeFile } from 'node:fs/promises';
import { Command, Option } from 'commander';
import type { Lading } from '../api/lading.ts';
import type { Session } from '../api/session.ts';
import { codeOf, LadingError, messageOf } from '../core/errors.ts';
import { formatBytes, formatCount, formatDuration } from '../core/format.ts';
import { suggest } from '../core/nearest.ts';
import type { RunReport, RunStatus } from '../pipeline/report.ts';
import { follow, printReport } from './follow.ts';
import { configOption, jsonOption, type SessionFlags, taskQueueOption, wholeNumber, withLading } from './options.ts';
import { columns, formatTime, print, printJson, say } from './output.ts';
import { elapsedOf } from './progress.ts';

interface Flags extends SessionFlags {
  readonly json?: boolean;
  readonly pipeline?: string;
  readonly status?: RunStatus;
  readonly limit?: number;
  readonly html?: string;
  readonly file?: string;
}

async function list(lading: Lading, flags: Flags): Promise<void> {
  const runs = await lading.runs.list(flags);
  if (flags.json) return printJson(runs);
  if (runs.length === 0) return say('There are no runs.');
  const rows = runs.map(({ id, pipeline, status, startedAt, endedAt = new Date() }) => [
    id,
    pipeline,
    status,
    formatTime(startedAt),
    formatDuration(endedAt.getTime() - startedAt.getTime()),
  ]);
  print(columns([['RUN', 'PIPELINE', 'STATUS', 'STARTED', 'TIME'], ...rows]));
}

function printSteps(id: string, { status, steps, error }: RunReport): void {
  const all = Object.entries(steps);
  const rows = all.map(([name, step]) => [
    name,
    step.uses,
    step.status,
    formatCount(step.rows),
    formatBytes(step.bytes),
    elapsedOf(step),
    String(step.attempts),
  ]);
  print(`Run ${id}: ${status}`);
  if (rows.length > 0) print(columns([['STEP', 'USES', 'STATUS', 'ROWS', 'SIZE', 'TIME', 'ATTEMPTS'], ...rows]));
  else if (status === 'running') say('No worker answers for it, so its steps are not known.');
  for (const [name, { warnings = [] }] of all) for (const warning of warnings) print(`${name}: warning: ${warning}`);
  for (const [name, step] of all) if (step.error && !error?.includes(step.error)) print(`${name}: ${step.error}`);
  if (error) print(error);
}

async function show(id: string, flags: Flags, lading: Lading, session: Session): Promise<void> {
  const report = await (await lading.runs.get(id)).status();
  if (flags.html === undefined) return (flags.json ? printReport : printSteps)(id, report);
  const [{ inputOf }, { htmlReport }] = await Promise.all([
    import('../clients/temporal/start-run.ts'),
    import('./html-report.ts'),
  ]);
  const { pipeline } = await inputOf((await session.connect()).client, id);
  await writeFile(flags.html, htmlReport(id, pipeline, report)).catch((cause) => {
    const reason = codeOf(cause) === 'ENOENT' ? 'its folder does not exist' : messageOf(cause);
    throw new LadingError('Invalid', `Cannot write ${flags.html}: ${reason}. Name another file.`, { cause });
  });
  say(`Wrote ${flags.html}.`);
}

/** Asks a run to end, and waits until it has. If its command is gone, the clean-up is done here. */
async function end(id: string, how: 'cancel' | 'stop', lading: Lading, session: Session): Promise<void> {
  await (await lading.runs.get(id))[how]();
  const { adopt } = await import('../api/runs.ts');
  print(`Run ${id}: ${(await (await adopt(session, id)).result()).status}`);
}

/** `list` is the default, and would take a misspelt command for an argument of its own. */
function refuseUnknown(runs: Command): void {
  const [name] = runs.args;
  const names = runs.commands.map((command) => command.name());
  if (name === undefined || name.startsWith('-') || [...names, 'help'].includes(name)) return;
  throw new LadingError('Invalid', `There is no command "runs ${name}". ${suggest(name, names)}`);
}

export function runsCommand(): Command {
  const runs = new Command('runs')
    .description('list, show, watch, cancel and retry runs')
    .hook('preSubcommand', refuseUnknown);
  const add = (
    name: string,
    description: string,
    action: (id: string, flags: Flags, lading: Lading, session: Session) => Promise<void>,
  ): Command =>
    runs
      .command(name)
      .description(description)
      .argument('<id>', "the run's id")
      .addOption(configOption())
      .action((id: string, flags: Flags) => withLading(flags, (lading, session) => action(id, flags, lading, session)));

  runs
    .command('list', { isDefault: true })
    .description('list the latest runs')
    .option('--pipeline <name>', 'only the runs of this pipeline')
    .addOption(
      new Option('--status <status>', 'only the runs with this status').choices([
        'running',
        'completed',
        'failed',
        'cancelled',
      ]),
    )
    .option('--limit <count>', 'how many (default: 20)', wholeNumber)
    .addOption(configOption())
    .addOption(jsonOption())
    .action((flags: Flags) => withLading(flags, (lading) => list(lading, flags)));
  add('show', "show each step's rows, size, time, attempts and error", show)
    .addOption(jsonOption())
    .option('--html <file>', 'write a report with the graph and a timeline, as one file');
  add('watch', 'follow a run until it ends; Ctrl-C leaves it running', async (id, flags, lading, session) =>
    follow(await lading.runs.get(id), session, flags, { owned: false }),
  ).addOption(jsonOption());
  add('cancel', 'cancel a run and wait for its clean-up', (id, _, lading, session) =>
    end(id, 'cancel', lading, session),
  );
  add('stop', 'end a stream after one more batch', (id, _, lading, session) => end(id, 'stop', lading, session));
  add('retry', 'run a failed run again, leaving out what it committed', async (id, flags, lading, session) =>
    follow(await lading.runs.retry(id, flags.file), session, flags, { owned: true }),
  )
    .option('--file <file>', 'a mended pipeline to use in place of the one that failed')
    .addOption(taskQueueOption())
    .addOption(jsonOption());
  return runs;
}
