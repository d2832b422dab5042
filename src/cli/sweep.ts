import { Command } from 'commander';
import type { Lading } from '../api/lading.ts';
import { LadingError } from '../core/errors.ts';
import { plural } from '../core/format.ts';
import { configOption, jsonOption, type SessionFlags, taskQueueOption, withLading } from './options.ts';
import { print, printJson, say } from './output.ts';
import { printApplied } from './schedule.ts';

interface Flags extends SessionFlags {
  readonly dryRun?: boolean;
  readonly olderThan?: string;
  readonly cron?: string;
  readonly every?: string;
  readonly timezone?: string;
  readonly json?: boolean;
}

async function sweep(flags: Flags, lading: Lading): Promise<void> {
  const report = await lading.sweep(flags);
  process.exitCode = report.failures.length > 0 ? 1 : 0;
  if (flags.json) return printJson(report);
  const verb = flags.dryRun ? 'Would remove' : 'Removed';
  for (const line of report.removed) print(`${verb} ${line}`);
  for (const line of report.failures) say(line);
  print(
    `${verb} ${plural(report.removedCount, 'leftover')}. Kept ${report.keptCount} of runs that are live or not known here.`,
  );
}

export function sweepCommand(): Command {
  return new Command('sweep')
    .summary('remove what terminated runs left')
    .description(
      "Removes what terminated runs left in staging and in each connection's system. It never touches a live run's data, nor anything that Lading did not make.",
    )
    .option('--dry-run', 'only list what would go')
    .option('--older-than <duration>', 'the age at which a leftover goes whose run is not known here (default: 7d)')
    .option('--cron <line>', 'do not sweep now, but schedule it, as "lading-sweep"')
    .option('--every <duration>', 'the same, at an interval')
    .option('--timezone <zone>', 'the zone of --cron (default: UTC)')
    .addOption(configOption())
    .addOption(taskQueueOption())
    .addOption(jsonOption())
    .action((flags: Flags) =>
      withLading(flags, async (lading, session) => {
        const { cron, every, timezone } = flags;
        if (cron === undefined && every === undefined) return sweep(flags, lading);
        if (flags.dryRun || flags.olderThan)
          throw new LadingError('Invalid', 'A scheduled sweep takes neither --dry-run nor --older-than.');
        return printApplied(await lading.schedules.applySweep({ cron, every, timezone }), session, flags.json);
      }),
    );
}
