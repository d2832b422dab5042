import type { Slots } from '../activities/slots.ts';
import { Threads } from '../activities/threads.ts';
import { type Config, settingsOf } from '../config/config.ts';
import { LadingError } from '../core/errors.ts';
import type { Settings } from '../engine/settings.ts';
import type { Task } from '../engine/task.ts';
import type { Activities } from '../pipeline/messages.ts';
import { importUserModule } from '../system/user-module.ts';
import { capacityOf } from './capacity.ts';

export interface PoolOptions {
  /** Whether the paths in pipelines must lie under the configured roots. */
  readonly confined: boolean;
  readonly tasks?: Readonly<Record<string, Task>> | undefined;
  /** Values of `uses` that will be needed. */
  readonly preload?: readonly string[] | undefined;
}

/** The activities with the threads that run them. Any number of Temporal workers can share one. */
export interface ActivityPool {
  /** Without `slots`, they are for a worker that Lading did not make. */
  activitiesFor(slots?: Slots): Activities;
  close(): Promise<void>;
}

async function loadTasks(config: Config, given: PoolOptions['tasks']): Promise<Record<string, Task>> {
  const exported = config.tasks === undefined ? {} : await importUserModule(config.tasks);
  const tasks = [
    ...Object.entries(exported).filter(([, value]) => typeof value === 'function'),
    ...Object.entries(given ?? {}),
  ];
  const taken = tasks.find(([name]) => /^(lading[A-Z]|default$)/.test(name));
  if (taken) throw new LadingError('Invalid', `A task cannot be named "${taken[0]}". Export it under another name.`);
  return Object.fromEntries(tasks) as Record<string, Task>;
}

export async function startActivityPool(
  config: Config,
  { confined, tasks, preload = [] }: PoolOptions,
): Promise<ActivityPool> {
  const settings: Settings = { ...settingsOf(config), confinement: confined ? config.standing : undefined };
  const loaded = await loadTasks(config, tasks);
  // The threads load their code while this one loads Temporal's.
  const threads = new Threads({ settings, plugins: config.plugins, preload }, capacityOf(config).threads);
  const { activityFactory } = await import('../activities/index.ts');
  return { activitiesFor: activityFactory(settings, config.registry, threads, loaded), close: () => threads.close() };
}
