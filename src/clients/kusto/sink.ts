import { LadingError } from '../../core/errors.ts';
import type { Leftover, Request, Sink, Staged, WritePlan, WriteResult, WriteSplit } from '../kit/contract.ts';
import { allOrNothing } from '../kit/writes.ts';
import { databaseAddress } from './client/address.ts';
import { KustoClient } from './client/client.ts';
import { ingestionResources, uploadContainers } from './client/storage.ts';
import { blobPrefix, removeAll, stagedBlobs, stagingName, stagingTables } from './client/temporary.ts';
import type { KustoConnection, WriteOptions } from './options.ts';
import { Commit } from './write/commit.ts';
import { type CsvChunk, encodeRows } from './write/csv.ts';
import { planLayout, storedMapping } from './write/layout.ts';
import { Ledger } from './write/ledger.ts';
import { checkOptions, creationTimeOf } from './write/options.ts';
import { commitQueued } from './write/queued.ts';
import { createStaging, ingestIntoStaging } from './write/staging.ts';
import { streamChunks } from './write/streaming.ts';
import { describeTable } from './write/tables.ts';
import { existingTag } from './write/tags.ts';
import {
  areaOf,
  ensureTarget,
  isCommitted,
  isRecorded,
  type KustoWrite,
  outcomeSoFar,
  type Receipt,
  type WriteState,
  wantsNewTable,
} from './write/target.ts';
import { type UploadedBlob, uploadChunks } from './write/upload.ts';

const CHUNK_BYTES = 512 << 10;

function clientOf({ connection, context, options }: Request<WriteOptions, KustoConnection>): KustoClient {
  return new KustoClient(connection, context.signal, options.requestOptions);
}

function chunksOf(
  { options, context }: KustoWrite,
  { layout }: WriteState,
  split: WriteSplit,
  emptied: Set<string>,
): AsyncIterable<CsvChunk> {
  return encodeRows(split.batches, {
    layout,
    firstRow: split.firstRow,
    allowLoss: context.allowLoss,
    chunkBytes: Math.min(CHUNK_BYTES, options.blobBytes),
    emptied: options.nullStrings === 'empty' ? emptied : undefined,
  });
}

/** Why an existing table is to be left as it is, if it is. */
async function reasonToSkip(client: KustoClient, request: KustoWrite): Promise<WritePlan<never> | undefined> {
  const { options, commitKey, context } = request;
  const { table, mode } = options;
  if (isRecorded(request) && (await isCommitted(client, table, commitKey))) {
    return { outcome: 'committed', summary: `Table ${table} already has this write` };
  }
  const isInTheWay = wantsNewTable(options) && !(await new Ledger(client, table).has('create', commitKey));
  if (isInTheWay && mode === 'ignore')
    return { outcome: 'ignored', summary: `Table ${table} exists, so nothing is written` };
  if (isInTheWay) {
    throw new LadingError('Permanent', `Table ${table} already exists. Use mode: append, overwrite or ignore.`);
  }
  const tag = await existingTag(client, options);
  if (tag === undefined) return undefined;
  const summary = `Skipped the write: table ${table} already has the tag ${tag}`;
  context.warn(`${summary}.`);
  return { outcome: 'ignored', summary };
}

function requireCreatable(client: KustoClient, options: WriteOptions): void {
  const { table, tableCreate, mappingReference } = options;
  const creates = tableCreate === undefined ? wantsNewTable(options) : tableCreate === 'CreateIfNotExist';
  if (creates && mappingReference === undefined) return;
  const advice = creates ? 'mappingReference needs one that exists' : 'Create it, or set tableCreate: CreateIfNotExist';
  throw new LadingError('Permanent', `${client.place} has no table ${table}. ${advice}.`);
}

export const kustoSink: Sink<WriteOptions, KustoConnection, WriteState, Receipt> = {
  async isCommitted(request, by): Promise<boolean> {
    const outcome = isRecorded(request) ? await outcomeSoFar(clientOf(request), request) : undefined;
    return by === 'thisStep' ? outcome === 'written' : outcome !== undefined;
  },

  async begin(request): Promise<WritePlan<WriteState>> {
    const { options, context, schema, rows } = request;
    const { table, mode, writeMode, mappingReference } = options;
    checkOptions(options, request.checkpoint !== undefined);
    const creationTime = creationTimeOf(options);
    const client = clientOf(request);
    const existing = await describeTable(client, table);
    if (existing === undefined) requireCreatable(client, options);
    const skipped = existing && (await reasonToSkip(client, request));
    if (skipped) return skipped;

    const mapping =
      mappingReference === undefined ? options.mapping : await storedMapping(client, table, mappingReference, schema);
    checkOptions({ ...options, mapping, mappingReference: undefined }, false);
    const layout = planLayout(schema, existing, { ...options, mapping });
    const added = layout.length - (existing?.length ?? 0);
    const change = existing === undefined ? 'create' : added > 0 ? 'addColumns' : 'none';
    const writer = stagingName(options.keep ? 'kept' : 'temp', context.id, context.attempt);
    const state: WriteState = { layout, change, writer, creationTime };
    if (writeMode !== 'streaming') await ingestionResources(client);
    if (writeMode === 'transactional' && !context.dryRun) await createStaging(client, request, state);
    const changes = { none: '', create: ', a new table', addColumns: `, with ${added} more columns` };
    return { outcome: 'write', state, summary: `${mode} of ${rows} rows to ${table}${changes[change]}, ${writeMode}` };
  },

  async check(request, state, split): Promise<void> {
    if (request.options.writeMode !== 'streaming') return;
    for await (const _ of chunksOf(request, state, split, new Set())) request.context.signal.throwIfAborted();
  },

  async stage(request, state, split): Promise<Staged<Receipt>> {
    const { options, connection, context } = request;
    const client = clientOf(request);
    const emptied = new Set<string>();
    let rows = 0;
    const counted = async function* (): AsyncGenerator<CsvChunk> {
      for await (const chunk of chunksOf(request, state, split, emptied)) {
        rows += chunk.rows;
        yield chunk;
      }
    };
    const streaming = options.writeMode === 'streaming';
    if (streaming) await ensureTarget(client, request, state);
    const chunks = streaming ? streamChunks(client, options.table, counted(), context) : counted();
    const prefix = `${blobPrefix(connection, areaOf(options), context.id)}/${context.attempt}-${split.index}`;
    const uploads = uploadChunks(client, chunks, prefix, options.blobBytes);
    const blobs: UploadedBlob[] = [];
    let extents: string[] = [];
    if (options.writeMode === 'transactional') extents = await ingestIntoStaging(client, request, state, uploads);
    else for await (const blob of uploads) blobs.push(blob);
    return { rows, receipt: { extents, blobs, emptied: [...emptied] } };
  },

  async commit(request, state, receipts): Promise<WriteResult> {
    const client = clientOf(request);
    const extents = receipts.flatMap((receipt) => receipt.extents);
    const blobs = receipts.flatMap((receipt) => receipt.blobs);
    const outcome = await (request.options.writeMode === 'transactional'
      ? new Commit(client, request, state, extents).run()
      : commitQueued(client, request, state, blobs));
    const emptied = [...new Set(receipts.flatMap((receipt) => receipt.emptied))].map((name) => `"${name}"`);
    if (emptied.length > 0 && outcome === 'written') {
      request.context.warn(`Kusto has no NULL string, so NULL became an empty string in ${emptied.join(', ')}.`);
    }
    return allOrNothing(request, outcome);
  },

  async cleanUp(request, state): Promise<void> {
    const { options, context, rows } = request;
    if (options.keep || context.dryRun) return;
    const client = clientOf(request);
    const tables = async (): Promise<Leftover[]> =>
      options.writeMode === 'transactional' ? stagingTables(client, ['temp'], context.id) : [];
    // No piece is staged before its plan is stored.
    const blobs = async (): Promise<Leftover[]> =>
      state === undefined || rows === 0
        ? []
        : stagedBlobs(client, await uploadContainers(client), [areaOf(options)], context.id);
    await removeAll(tables, blobs);
  },

  destination: ({ connection, options }) => `kusto:${databaseAddress(connection)}/${options.table}`,

  readCheckpoint: (request, id) => new Ledger(clientOf(request), request.options.table).readCheckpoint(id),
};
