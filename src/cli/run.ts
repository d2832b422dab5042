import { Command } from 'commander';
import type { DryRunReport } from '../api/dry-run.ts';
import type { Lading } from '../api/lading.ts';
import type { Session } from '../api/session.ts';
import { messageOf } from '../core/errors.ts';
import { plural } from '../core/format.ts';
import { redact } from '../core/secrets.ts';
import { follow } from './follow.ts';
import { warnIfNoWorker } from './no-worker.ts';
import {
  configOption,
  jsonOption,
  type ParamFlags,
  paramOption,
  type SessionFlags,
  taskQueueOption,
  withLading,
} from './options.ts';
import { columns, print, printJson, say } from './output.ts';

interface Flags extends SessionFlags, ParamFlags {
  readonly id?: string;
  readonly json?: boolean;
  readonly dryRun?: boolean;
  readonly wait: boolean;
}

const MOST_CELL = 40;

function printDryRun({ steps, error }: DryRunReport): void {
  const cell = (text: string | null): string =>
    text === null ? 'NULL' : text.length > MOST_CELL ? `${text.slice(0, MOST_CELL - 1)}…` : text;
  for (const [name, step] of Object.entries(steps)) {
    if (step.uses === 'watermark' && step.status === 'completed') continue;
    print(
      `${name} (${step.uses}): ${step.status === 'completed' ? `${plural(step.rows, 'row')} in the sample` : step.status}`,
    );
    for (const line of [step.summary, step.error, ...(step.warnings ?? []).map((text) => `Warning: ${text}`)])
      if (line) print(`  ${line}`);
    const { schema = [], sample = [] } = step;
    if (schema.length > 0)
      print(
        columns(
          [schema.map((field) => field.name), schema.map((field) => field.type), ...sample.map((row) => row.map(cell))],
          '    ',
        ),
      );
  }
  say(error ?? 'The dry run found no fault. Nothing was written.');
}

async function run(file: string, flags: Flags, lading: Lading, session: Session): Promise<void> {
  if (flags.dryRun) {
    const report = await lading.dryRun(file, { params: flags.param });
    (flags.json ? printJson : printDryRun)(report);
    process.exitCode = report.status === 'completed' ? 0 : 1;
    return;
  }
  const started = await lading.start(file, { params: flags.param, id: flags.id });
  if (!flags.wait) {
    if (flags.json) printJson({ id: started.id, status: 'running', steps: {} });
    else print(started.id);
    return started.existed ? undefined : warnIfNoWorker(session);
  }
  const { temporal } = await session.connect();
  const where = temporal.embedded ? 'the embedded Temporal server' : temporal.connectionOptions.address;
  say(`${started.existed ? 'Found' : 'Started'} run ${started.id} on ${where}.`);
  await follow(started, session, flags, { owned: true });
  if (temporal.embedded && !flags.json) say('To see it in the Temporal UI: lading dev');
}

export function runCommand(): Command {
  return new Command('run')
    .summary('run a pipeline')
    .description(
      'Runs a pipeline and waits for it. With no TEMPORAL_ADDRESS it starts an embedded Temporal server and a worker, ' +
        'with their state in .lading/. Ctrl-C cancels the run and cleans up; it stops a stream after one more batch.',
    )
    .argument('<file>', 'a pipeline in YAML, JSON or TypeScript')
    .addOption(configOption())
    .addOption(paramOption())
    .option('--id <id>', 'name the run; given again, it resumes or reports that run and never repeats it')
    .addOption(jsonOption())
    .option('--dry-run', 'prove the connections and show each step on a sample; write nothing')
    .addOption(taskQueueOption())
    .option('--worker', 'do the work in this process (default: when no worker listens on the task queue)')
    .option('--no-worker', 'leave the work to standing workers')
    .option('--no-wait', 'leave the run to standing workers, print its id and exit')
    .addHelpText('after', '\nExample:\n  lading run colorado.yaml --param state=Utah --id utah-2024')
    .action((file: string, flags: Flags) =>
      withLading(flags.wait ? flags : { ...flags, worker: false }, (lading, session) =>
        run(file, flags, lading, session),
      ).catch((error) => {
        if (flags.json) printJson({ status: 'failed', steps: {}, error: redact(messageOf(error)) });
        throw error;
      }),
    );
}
