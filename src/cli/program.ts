import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { packagePath } from '../system/package-root.ts';
import { backfillCommand } from './backfill.ts';
import { checkCommand } from './check.ts';
import { devCommand } from './dev.ts';
import { exitWith, outliveReaders, reportFailure } from './exit.ts';
import { initCommand } from './init.ts';
import { queryCommand } from './query.ts';
import { runCommand } from './run.ts';
import { runsCommand } from './runs.ts';
import { sandboxCommand } from './sandbox.ts';
import { scheduleCommand } from './schedule.ts';
import { sweepCommand } from './sweep.ts';
import { validateCommand } from './validate.ts';
import { watermarkCommand } from './watermark.ts';
import { workerCommand } from './worker.ts';

const { version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));

export const program = new Command('lading')
  .description('Moves tables between Hive, HBase, Azure Data Explorer and files: exact values, exactly once.')
  .version(version)
  .addHelpText('after', '\nExit codes: 0 done, 1 the run failed, 2 bad usage or an invalid file.');

const commands = [
  initCommand,
  runCommand,
  validateCommand,
  runsCommand,
  scheduleCommand,
  backfillCommand,
  watermarkCommand,
  queryCommand,
  checkCommand,
  sweepCommand,
  workerCommand,
  devCommand,
  sandboxCommand,
];
for (const command of commands) program.addCommand(command());

/** Bad usage throws in place of exiting, and points to the help of the command at fault. */
function guide(command: Command, typed: string): void {
  command.exitOverride().showSuggestionAfterError().showHelpAfterError(`See "${typed} --help".`);
  for (const below of command.commands) guide(below, `${typed} ${below.name()}`);
}
guide(program, 'lading');

/** Runs the command that the process's arguments name, and ends the process. */
export async function main(): Promise<never> {
  outliveReaders();
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
    else reportFailure(error);
  }
  return exitWith(process.exitCode ?? 0);
}
