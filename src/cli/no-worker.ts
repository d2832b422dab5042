import type { Session } from '../api/session.ts';
import { say } from './output.ts';

/** For a command that leaves runs to standing workers: says so if there is none. */
export async function warnIfNoWorker(session: Session, taskQueue = session.taskQueue): Promise<void> {
  const { workersOn } = await import('../workers/standing-match.ts');
  const { client, temporal } = await session.connect();
  if ((await workersOn(client, taskQueue)).length > 0) return;
  const command = temporal.embedded ? 'dev' : 'worker';
  say(`No worker listens on task queue "${taskQueue}". Its runs wait until "lading ${command}" is running.`);
}
