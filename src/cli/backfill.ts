import { Command, Option } from 'commander';
import type { BackfillOptions, BackfillProgress } from '../api/backfills.ts';
import type { Lading } from '../api/lading.ts';
import { onInterrupt } from '../system/interrupt.ts';
import { reportFailure } from './exit.ts';
import {
  configOption,
  jsonOption,
  type ParamFlags,
  paramOption,
  type SessionFlags,
  taskQueueOption,
  wholeNumber,
  withLading,
} from './options.ts';
import { columns, formatTime, print, printJson, say } from './output.ts';

interface Flags extends SessionFlags, ParamFlags, BackfillOptions {
  readonly json?: boolean;
  readonly dryRun?: boolean;
}

function counts({ total, completed, skipped, failed }: BackfillProgress): string {
  return `${completed + skipped + failed} of ${total} intervals: ${completed} completed, ${skipped} skipped, ${failed} failed`;
}

async function plan(file: string, flags: Flags, lading: Lading): Promise<void> {
  const intervals = (await lading.planBackfill(file, { ...flags, params: flags.param })).map((interval) => {
    const isSkipped = interval.status === 'running' || (interval.status === 'completed' && !flags.rerun);
    return { ...interval, action: isSkipped ? 'skip' : 'run' };
  });
  if (flags.json) return printJson(intervals);
  const rows = intervals.map(({ runDate, time, status, action }) => [runDate, formatTime(time), status ?? '', action]);
  print(columns([['RUN DATE', 'TIME', 'LAST RUN', 'ACTION'], ...rows]));
}

async function backfill(file: string, flags: Flags, lading: Lading): Promise<void> {
  const started = await lading.backfill(file, { ...flags, params: flags.param });
  say(`Backfill ${started.id}`);
  const unlisten = onInterrupt(() => {
    say('Cancelling. The same command goes on from here. Press Ctrl-C again to leave at once.');
    return started.cancel().catch(reportFailure);
  });
  let shown = '';
  for await (const progress of started.watch(1000)) {
    if (counts(progress) !== shown && progress.status === 'running') say(counts(progress));
    shown = counts(progress);
    if (progress.status === 'running') continue;
    if (flags.json) printJson(progress);
    else print(`Backfill ${progress.status}. ${shown}.`);
    if (progress.error) say(progress.error);
    if (progress.failed > 0)
      say(`See "lading runs show" for: ${progress.failedRuns.join(', ')}. The same command runs them again.`);
    process.exitCode = progress.status === 'completed' ? 0 : 1;
  }
  unlisten();
}

export function backfillCommand(): Command {
  return new Command('backfill')
    .summary('run a pipeline for past intervals')
    .description(
      'Runs a pipeline for each time that its schedule was due in a range, or for each day if it has none. ' +
        'Intervals that succeeded are skipped, so the same command resumes it.',
    )
    .argument('<file>', 'a pipeline in YAML, JSON or TypeScript')
    .requiredOption('--from <date>', "the first run_date, or a time in the schedule's zone")
    .requiredOption('--to <date>', 'the last one, which is included')
    .option('--concurrency <count>', 'runs at once (default: 1)', wholeNumber)
    .addOption(
      new Option('--order <order>', 'which intervals go first (default: oldest)').choices(['oldest', 'newest']),
    )
    .option('--rerun', 'also run the intervals that succeeded; an append then adds their rows again')
    .option('--allow-repeats', 'also append the intervals that are too old for anyone to tell whether they were loaded')
    .option('--dry-run', 'list the intervals and what would be done with each')
    .addOption(configOption())
    .addOption(paramOption())
    .addOption(taskQueueOption())
    .addOption(jsonOption())
    .addHelpText('after', '\nExample:\n  lading backfill daily.yaml --from 2024-01-01 --to 2024-01-31 --concurrency 4')
    .action((file: string, flags: Flags) =>
      withLading(flags, (lading) => (flags.dryRun ? plan : backfill)(file, flags, lading)),
    );
}
