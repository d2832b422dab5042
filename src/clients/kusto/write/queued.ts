import { toMs } from '../../../core/duration.ts';
import type { Outcome } from '../../kit/writes.ts';
import type { KustoClient } from '../client/client.ts';
import { csvMapping } from './layout.ts';
import { Ledger } from './ledger.ts';
import { awaitBlobs, queueBlob } from './queue.ts';
import { userTags } from './tags.ts';
import { ensureTarget, isRecorded, type KustoWrite, outcomeSoFar, type WriteState } from './target.ts';
import type { UploadedBlob } from './upload.ts';

/**
 * The commit of the queued and streaming modes. Blobs are queued only now, so those of failed attempts never show.
 * A key and a checkpoint follow the data.
 */
export async function commitQueued(
  client: KustoClient,
  request: KustoWrite,
  state: WriteState,
  blobs: readonly UploadedBlob[],
): Promise<Outcome> {
  const { options, checkpoint, commitKey } = request;
  const { table, flushImmediately, wait } = options;
  // Streamed rows are in the table already, and the blobs must follow them.
  const mayYield = isRecorded(request) && options.writeMode !== 'streaming';
  if (mayYield && (await outcomeSoFar(client, request)) === 'committed') return 'committed';
  await ensureTarget(client, request, state);
  const ingestion = {
    table,
    mapping: csvMapping(state.layout),
    tags: userTags(options),
    creationTime: state.creationTime,
    flushImmediately,
    deleteBlob: !wait && !options.keep,
  };
  for (const blob of blobs) await queueBlob(client, blob, ingestion);
  if (wait) await awaitBlobs(client, blobs, table, toMs(options.timeLimit));
  if (!isRecorded(request)) return 'written';
  const ledger = new Ledger(client, table);
  const writer = { key: commitKey, name: state.writer };
  await ledger.ensure();
  await ledger.begin(writer, '', checkpoint);
  await ledger.recordCommits([writer]);
  if (checkpoint) await ledger.dropOlderCheckpoints(checkpoint);
  return 'written';
}
