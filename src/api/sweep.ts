import { newWorkflowId } from '../clients/temporal/start-run.ts';
import { type Duration, toMs } from '../core/duration.ts';
import { LadingError } from '../core/errors.ts';
import type { SweepReport } from '../pipeline/messages.ts';
import { WORKFLOWS } from '../pipeline/protocol.ts';
import type { Session } from './session.ts';

export interface SweepOptions {
  /** Only list what would go. */
  readonly dryRun?: boolean | undefined;
  /** How old a leftover must be if this staging has no record of its run, which may be another team's. Default 7d. */
  readonly olderThan?: Duration | undefined;
}

export async function sweep(session: Session, { dryRun, olderThan }: SweepOptions = {}): Promise<SweepReport> {
  const args = [{ dryRun, olderThanMs: olderThan === undefined ? undefined : toMs(olderThan) }];
  const { taskQueue } = await session.target();
  const { client } = await session.connect();
  await session.serve(taskQueue);
  return client.workflow
    .execute(WORKFLOWS.sweep, { workflowId: newWorkflowId('lading-sweep'), taskQueue, args })
    .catch((error: Error) => {
      let root = error;
      while (root.cause instanceof Error) root = root.cause;
      throw new LadingError('Permanent', `The sweep failed: ${root.message}`, { cause: error });
    });
}
