/** The staging table of a transactional write. */
import { toMs } from '../../../core/duration.ts';
import { LadingError } from '../../../core/errors.ts';
import type { KustoClient } from '../client/client.ts';
import { STAGING_NOTE } from '../client/temporary.ts';
import { quoteString } from '../kql/quote.ts';
import { csvMapping } from './layout.ts';
import { LEDGER_COLUMNS, Ledger } from './ledger.ts';
import { awaitBlobs, queueBlob } from './queue.ts';
import {
  countRows,
  createOwnTable,
  describeTable,
  type Extent,
  keepForEver,
  listExtents,
  setPolicy,
} from './tables.ts';
import { blobKey, commitTag, userTags } from './tags.ts';
import type { KustoWrite, WriteState } from './target.ts';
import type { UploadedBlob } from './upload.ts';

const AUTO_DELETE_MS = 7 * 86_400_000;

export function stagingLost(name: string): LadingError {
  return new LadingError(
    'Restart',
    `The staging table ${name} is gone or has lost rows, so the write must start again.`,
  );
}

/** With no rows to stage, it holds the ledger's `commit` row, so that every commit is the move of a staged extent. */
export async function createStaging(
  client: KustoClient,
  request: KustoWrite,
  { writer, layout }: WriteState,
): Promise<void> {
  const { options, rows, commitKey } = request;
  await createOwnTable(client, writer, rows === 0 ? LEDGER_COLUMNS : layout, STAGING_NOTE);
  const ExpiryDate = new Date(Date.now() + AUTO_DELETE_MS + toMs(options.timeLimit)).toISOString();
  if (!options.keep) await setPolicy(client, writer, 'auto_delete', { ExpiryDate, DeleteIfNotEmpty: true });
  // A merge would change the ids that the commit moves.
  await setPolicy(client, writer, 'merge', { AllowMerge: false, AllowRebuild: false });
  await keepForEver(client, writer);
  if (rows === 0) await new Ledger(client, options.table).recordCommits([{ key: commitKey, name: writer }], writer);
}

/** The service may ingest a blob twice. An extent that has all of its rows is one whole copy. */
function oneCopy(extents: readonly Extent[], blob: UploadedBlob): readonly Extent[] {
  if (countRows(extents) === blob.rows) return extents;
  const whole = extents.find(({ rows }) => rows === blob.rows);
  if (whole !== undefined) return [whole];
  const message = `Kusto ingested ${countRows(extents)} rows from ${blob.name}, which has ${blob.rows}. Nothing was committed.`;
  throw new LadingError('Transient', message);
}

/** Ingests each blob while the next is made, and gives the ids of the extents that hold each row once. */
export async function ingestIntoStaging(
  client: KustoClient,
  { options, commitKey }: KustoWrite,
  { writer, layout, creationTime }: WriteState,
  uploads: AsyncIterable<UploadedBlob>,
): Promise<string[]> {
  const blobs: UploadedBlob[] = [];
  const shared = {
    table: writer,
    mapping: csvMapping(layout),
    creationTime,
    flushImmediately: true,
    deleteBlob: false,
  };
  for await (const blob of uploads) {
    // Each blob has a key of its own: with a shared one, the first to land would shut out the rest.
    const key = blobKey(blob.name);
    const tags = [...userTags(options), commitTag({ key: commitKey, name: writer }), `ingest-by:${key}`];
    await queueBlob(client, blob, { ...shared, tags, ingestIfNotExists: key });
    blobs.push(blob);
  }
  try {
    await awaitBlobs(client, blobs, writer, toMs(options.timeLimit));
  } catch (error) {
    if (error instanceof LadingError && (await describeTable(client, writer)) === undefined) throw stagingLost(writer);
    throw error;
  }
  const ids: string[] = [];
  for (const blob of blobs) {
    const extents = await listExtents(client, writer, `tags has ${quoteString(`ingest-by:${blobKey(blob.name)}`)}`);
    if (extents === undefined) throw stagingLost(writer);
    ids.push(...oneCopy(extents, blob).map(({ id }) => id));
  }
  return ids;
}
