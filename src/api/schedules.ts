import type { Client, ScheduleHandle, ScheduleOptions } from '@temporalio/client';
import type { Pipeline } from '../clients/step-keys.ts';
import { scheduleSpec } from '../clients/temporal/schedule-spec.ts';
import { registerSearchAttributes, runAction } from '../clients/temporal/start-run.ts';
import { LadingError } from '../core/errors.ts';
import { refuseRunParams } from '../core/param-values.ts';
import { parseOptions } from '../core/problems.ts';
import { type Schedule, schedule as scheduleSchema } from '../pipeline/pipeline-schema.ts';
import { WORKFLOWS } from '../pipeline/protocol.ts';
import { calendarOf, checkSchedule } from '../pipeline/schedule/ticks.ts';
import { type PipelineOptions, runInput } from './runs.ts';
import type { Session } from './session.ts';

export interface ScheduleStatus {
  /** The pipeline's name, or `lading-sweep`. */
  readonly name: string;
  readonly paused: boolean;
  readonly next: readonly Date[];
  /** The ids of the latest runs, newest first. */
  readonly recent: readonly string[];
  /** Runs that never happened: dropped under `overlap: skip`, or beyond what Temporal holds back. A backfill makes them up. */
  readonly missed: number;
}

export interface Schedules {
  /** Creates the schedule that a pipeline declares, or updates it to this pipeline. A paused one stays paused. */
  apply(pipeline: string | Pipeline, options?: PipelineOptions): Promise<ScheduleStatus>;
  /** Schedules the sweeper, under the name `lading-sweep`. */
  applySweep(when: NonNullable<Pipeline['schedule']>): Promise<ScheduleStatus>;
  list(): Promise<ScheduleStatus[]>;
  pause(name: string): Promise<void>;
  resume(name: string): Promise<void>;
  /** Starts a run now. */
  trigger(name: string): Promise<void>;
  delete(name: string): Promise<void>;
}

const SWEEP = 'lading-sweep';
const OVERLAPS = { queue: 'BUFFER_ALL', allow: 'ALLOW_ALL', skip: 'SKIP' } as const;
const OWN_TYPES: readonly string[] = Object.values(WORKFLOWS);

async function statusOf(handle: ScheduleHandle): Promise<ScheduleStatus> {
  const { scheduleId, state, info, raw } = await handle.describe();
  return {
    name: scheduleId,
    paused: state.paused,
    next: info.nextActionTimes,
    recent: info.recentActions.map(({ action }) => action.workflow.workflowId).reverse(),
    missed: info.numActionsSkippedOverlap + info.numActionsMissedCatchupWindow + Number(raw.info?.bufferDropped ?? 0),
  };
}

/** The handle of one of Lading's schedules. Another application's is never touched. */
async function ownSchedule(client: Client, name: string): Promise<ScheduleHandle> {
  const handle = client.schedule.getHandle(name);
  const { action } = await handle.describe().catch((cause: Error) => {
    if (cause.name !== 'ScheduleNotFoundError') throw cause;
    throw new LadingError('Invalid', `There is no schedule "${name}". See "lading schedule list".`, { cause });
  });
  if (OWN_TYPES.includes(action.workflowType)) return handle;
  throw new LadingError('Invalid', `The schedule "${name}" is not Lading's. Give the pipeline another name.`);
}

async function upsert(
  client: Client,
  scheduleId: string,
  when: Schedule,
  run: Omit<ScheduleOptions['action'], 'type'>,
): Promise<ScheduleStatus> {
  const action = { ...run, type: 'startWorkflow', workflowId: scheduleId } as const;
  const settings = {
    action,
    spec: scheduleSpec(await calendarOf(when), Date.now()),
    policies: { overlap: OVERLAPS[when.overlap], catchupWindow: '365 days' },
  } as const;
  try {
    return await statusOf(await client.schedule.create({ ...settings, scheduleId }));
  } catch (error) {
    if ((error as Error).name !== 'ScheduleAlreadyRunning') throw error;
  }
  const handle = await ownSchedule(client, scheduleId);
  await handle.update(({ state }) => ({ ...settings, state }));
  return statusOf(handle);
}

export function schedulesOf(session: Session): Schedules {
  const { taskQueue } = session;
  const own = async (name: string): Promise<ScheduleHandle> => ownSchedule((await session.connect()).client, name);
  return {
    async apply(source, options = {}): Promise<ScheduleStatus> {
      const pipeline = await session.load(source, options, false);
      const refuse = (message: string): never => {
        throw new LadingError('Invalid', message);
      };
      const when =
        pipeline.schedule ??
        refuse(`Pipeline "${pipeline.name}" has no schedule. Add one, like: schedule: { cron: "0 2 * * *" }`);
      if (pipeline.stream && pipeline.stream.batches === undefined)
        refuse('A stream never ends, so it cannot be scheduled. Set stream.batches, or start it with "lading run".');
      refuseRunParams(pipeline.params, 'schedule', 'run');
      const { client } = await session.connect();
      const input = runInput(session, pipeline, { local: false });
      if (input.searchAttributes) await registerSearchAttributes(client);
      return upsert(client, pipeline.name, when, runAction(input, taskQueue));
    },
    async applySweep(given): Promise<ScheduleStatus> {
      const when = parseOptions(scheduleSchema, { overlap: 'skip', ...given });
      await checkSchedule(when);
      return upsert((await session.connect()).client, SWEEP, when, {
        workflowType: WORKFLOWS.sweep,
        taskQueue,
        args: [{}],
      });
    },
    async list(): Promise<ScheduleStatus[]> {
      const { client } = await session.connect();
      const found: ScheduleStatus[] = [];
      for await (const { scheduleId, action } of client.schedule.list()) {
        if (action && !OWN_TYPES.includes(action.workflowType)) continue;
        // The list lags, so it may hold one that was just deleted.
        const handle = await own(scheduleId).catch((error) =>
          error instanceof LadingError ? undefined : Promise.reject(error),
        );
        if (handle) found.push(await statusOf(handle));
      }
      return found.sort((a, b) => a.name.localeCompare(b.name));
    },
    pause: async (name) => (await own(name)).pause(),
    resume: async (name) => (await own(name)).unpause(),
    trigger: async (name) => (await own(name)).trigger('BUFFER_ALL'),
    delete: async (name) => (await own(name)).delete(),
  };
}
