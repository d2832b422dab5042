/** `lading/worker`: make a worker, or add Lading to one of your own. */
export type { Task, TaskCall, TaskInput } from './engine/task.ts';
export {
  createActivities,
  createWorker,
  type LadingActivities,
  type LadingWorker,
  type LadingWorkerOptions,
} from './workers/create-worker.ts';
