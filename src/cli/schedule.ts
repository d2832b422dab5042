import { Command } from 'commander';
import type { ScheduleStatus } from '../api/schedules.ts';
import type { Session } from '../api/session.ts';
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
import { columns, formatTime, print, printJson, say } from './output.ts';

interface Flags extends SessionFlags, ParamFlags {
  readonly json?: boolean;
}

const ACTIONS = {
  pause: ['pause a schedule; the runs that are due meanwhile do not happen', 'Paused'],
  resume: ['resume a paused schedule', 'Resumed'],
  trigger: ['start a run of a schedule now', 'Triggered'],
  delete: ['delete a schedule; its runs go on', 'Deleted'],
} as const;

function printSchedules(schedules: readonly ScheduleStatus[]): void {
  const rows = schedules.map(({ name, paused, next, recent, missed }) => [
    name,
    paused ? 'paused' : formatTime(next[0]),
    recent[0] ?? '',
    String(missed),
  ]);
  if (rows.length > 0) print(columns([['SCHEDULE', 'NEXT', 'LAST RUN', 'MISSED'], ...rows]));
  else say('There are no schedules.');
}

/** Prints a schedule that was just applied, and says so if nothing will run it. */
export async function printApplied(status: ScheduleStatus, session: Session, json: boolean | undefined): Promise<void> {
  if (json) printJson(status);
  else printSchedules([status]);
  await warnIfNoWorker(session);
}

async function taskQueueOf(name: string, session: Session): Promise<string> {
  const { client } = await session.connect();
  return (await client.schedule.getHandle(name).describe()).action.taskQueue;
}

export function scheduleCommand(): Command {
  const schedule = new Command('schedule').description('create, list, pause, resume, trigger and delete schedules');
  schedule
    .command('apply')
    .aliases(['create', 'update'])
    .description("create the schedule under a pipeline's `schedule` key, or update it to this file")
    .argument('<file>', 'a pipeline in YAML, JSON or TypeScript')
    .addOption(configOption())
    .addOption(paramOption())
    .addOption(taskQueueOption())
    .addOption(jsonOption())
    .action((file: string, flags: Flags) =>
      withLading(flags, async ({ schedules }, session) =>
        printApplied(await schedules.apply(file, { params: flags.param }), session, flags.json),
      ),
    );
  schedule
    .command('list')
    .description('list the schedules, with their next run and the runs that they missed')
    .addOption(configOption())
    .addOption(jsonOption())
    .action((flags: Flags) =>
      withLading(flags, async ({ schedules }) => (flags.json ? printJson : printSchedules)(await schedules.list())),
    );
  for (const [action, [description, done]] of Object.entries(ACTIONS)) {
    schedule
      .command(action)
      .description(description)
      .argument('<name>', "the pipeline's name")
      .addOption(configOption())
      .action((name: string, flags: Flags) =>
        withLading(flags, async ({ schedules }, session) => {
          await schedules[action as keyof typeof ACTIONS](name);
          print(`${done} schedule "${name}".`);
          if (action === 'trigger' || action === 'resume')
            await warnIfNoWorker(session, await taskQueueOf(name, session));
        }),
      );
  }
  return schedule;
}
