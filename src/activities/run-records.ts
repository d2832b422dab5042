import { activityInfo } from '@temporalio/activity';
import { type Client, WorkflowNotFoundError } from '@temporalio/client';
import { isRecord, RUN_RECORD, type RunRecord, runFolder, writeStaged } from '../engine/staging.ts';
import type { Store } from '../storage/store.ts';

const MOST_REMEMBERED = 1000;

function recordPath(runId: string): string {
  return `${runFolder(runId)}/${RUN_RECORD}`;
}

async function writeRecord(staging: Store, runId: string): Promise<void> {
  const { namespace, workflowExecution } = activityInfo();
  const { workflowId = '', runId: execution = '' } = workflowExecution ?? {};
  await writeStaged(staging, recordPath(runId), { namespace, workflowId, runId: execution } satisfies RunRecord);
}

/** Whether the workflow that a record names is over. Undefined if this Temporal does not know it. */
export async function hasEnded(client: Client, record: RunRecord): Promise<boolean | undefined> {
  if (record.namespace !== client.options.namespace) return false;
  try {
    // A reset goes on under a new run id with the same staging, so any open run of the workflow keeps it.
    const [own, latest] = await Promise.all(
      [record.runId, undefined].map((id) => client.workflow.getHandle(record.workflowId, id).describe()),
    );
    return (
      own.status.name !== 'RUNNING' && (latest.status.name !== 'RUNNING' || own.status.name === 'CONTINUED_AS_NEW')
    );
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

/** Notes which workflow owns each run before the run makes anything, so that the sweeper can ask Temporal whether it lives. */
export class RunRecords {
  readonly #written = new Set<string>();

  async note(staging: Store, runId: string): Promise<void> {
    if (this.#written.has(runId)) return;
    await writeRecord(staging, runId);
    if (this.#written.size >= MOST_REMEMBERED) this.#written.clear();
    this.#written.add(runId);
  }

  /** After an activity. One that woke after its run had ended has made the folder anew, and the sweeper must know whose it is. */
  async restore(staging: Store, runId: string): Promise<void> {
    if (!(await staging.stat(recordPath(runId))) && (await staging.stat(runFolder(runId))))
      await writeRecord(staging, runId);
  }

  async end(staging: Store, runId: string, keepRecord: boolean): Promise<void> {
    this.#written.delete(runId);
    const folder = runFolder(runId);
    for (const { path } of await staging.list(folder)) if (!isRecord(path)) await staging.remove(path);
    if (!keepRecord) await staging.remove(folder);
  }
}
