/**
 * HBase has no commit across rows, so rows show as they are put. What makes a write happen once is that every attempt
 * puts the same cells with the same timestamp, and a later run of the write removes the earlier one's versions.
 * The marker and the checkpoint follow the data.
 */

import { hasCode, LadingError } from '../../core/errors.ts';
import type { BytesVector } from '../../data/vectors/vector.ts';
import type {
  Checkpoint,
  Request,
  Sink,
  Staged,
  WritePlan,
  WriteRequest,
  WriteResult,
  WriteSplit,
} from '../kit/contract.ts';
import { familiesOf } from './catalog/catalog.ts';
import { type CatalogFiles, catalogOf, catalogTable, readCatalogFiles } from './catalog/catalog-file.ts';
import type { Mutations } from './client/cells.ts';
import { clientOf, type Family, type HBaseClient, type TableLayout } from './client/client.ts';
import { noSuchTable } from './errors.ts';
import type { HBaseConnection, WriteOptions } from './options.ts';
import { CommitLog } from './write/commit-log.ts';
import { EncodedBatch, type Encoding } from './write/encode-rows.ts';
import { checkFamilies, checkOptions, writtenColumns } from './write/layout.ts';
import { splitPoints } from './write/split-points.ts';
import { checkUniqueKeys } from './write/unique-keys.ts';
import { earlierVersions, expiryWarning } from './write/versions.ts';

export interface WriteState {
  readonly files: CatalogFiles;
  readonly table: string;
  /** Of every cell, in milliseconds. */
  readonly timestamp: string;
  /** Those of earlier runs that began this write. Undefined if its cells can have no second version. */
  readonly earlier?: readonly string[] | undefined;
  /** Undefined if this user may write to the table but not describe it. */
  readonly families?: readonly Family[] | undefined;
  readonly isNew: boolean;
}

/** Null if the piece was put. */
type Receipt = { readonly skippedRows: number } | null;

type Write = WriteRequest<WriteOptions, HBaseConnection>;

const CALLS_IN_FLIGHT = 4;

async function open(
  { connection, context }: Request<WriteOptions, HBaseConnection>,
  table: string,
): Promise<{ client: HBaseClient; log: CommitLog }> {
  const client = await clientOf(connection);
  return { client, log: new CommitLog(client, connection.commitTable, table, context.signal) };
}

/** For the calls that have no plan. `layout` is undefined if there is no such table. */
async function look(
  request: Request<WriteOptions, HBaseConnection>,
): Promise<{ log: CommitLog; layout: TableLayout | undefined }> {
  const { options, context } = request;
  const table = await catalogTable(options.catalog, context.openUserPath, context.params);
  const { client, log } = await open(request, table);
  return { log, layout: await client.layout(table, context.signal) };
}

function splitKeysOf({ newTable = 1, minTableSplitPoint, maxTableSplitPoint }: WriteOptions): Buffer[] {
  return splitPoints(newTable, minTableSplitPoint, maxTableSplitPoint);
}

async function describeFamilies(
  { options, context }: Write,
  client: HBaseClient,
  table: string,
): Promise<Family[] | undefined> {
  try {
    return await client.families(table, context.signal);
  } catch (error) {
    if (options.operation === 'put' && hasCode(error, 'AccessDeniedException')) return undefined;
    throw error;
  }
}

/** Tables are made only once every value has passed, so that a refused write leaves nothing. */
async function ensureTables(request: Write, { table, families, isNew }: WriteState): Promise<TableLayout> {
  const { client, log } = await open(request, table);
  const { signal } = request.context;
  const ensureOwn = async (): Promise<TableLayout | undefined> => {
    const layout = await client.layout(table, signal);
    if (layout || !isNew || !families) return layout;
    if (request.options.mode !== 'append') await log.noteCreating(request.commitKey);
    await client.createTable(table, families, splitKeysOf(request.options), signal);
    return client.layout(table, signal);
  };
  await log.create();
  const layout = await ensureOwn();
  if (!layout) throw noSuchTable(table, 'It was dropped during the write.');
  return layout;
}

async function chooseStamps(
  { options, context, commitKey }: Write,
  client: HBaseClient,
  log: CommitLog,
  layout: TableLayout | undefined,
  families: readonly Family[] | undefined,
): Promise<Pick<WriteState, 'timestamp' | 'earlier'>> {
  const timestamp = options.timestamp ?? String(context.startedAtMs);
  if (
    options.timestamp !== undefined ||
    options.operation !== 'put' ||
    families?.every(({ versions }) => versions === 1)
  )
    return { timestamp };
  const earlier = layout
    ? (await log.stamps(commitKey, layout)).filter((old) => Number(old) < context.startedAtMs)
    : [];
  if (client.protocol !== 'REST' || earlier.length === 0) return { timestamp, earlier };
  const cause =
    'An earlier run began this write, and the gateway cannot remove its versions, so its timestamp is used again';
  context.warn(`${cause}. Rows that were deleted or written since then stay as they are.`);
  return { timestamp: earlier[earlier.length - 1] };
}

async function* encode(request: Write, state: WriteState, split: WriteSplit): AsyncGenerator<EncodedBatch> {
  const { options, schema, context, connection } = request;
  const catalog = catalogOf(state.files);
  const encoding: Encoding = {
    key: catalog.key,
    columns: writtenColumns(catalog, schema, options),
    timestamp: BigInt(state.timestamp),
    allowLoss: context.allowLoss,
    clearNulls: options.clearNulls,
    deleteFrom: options.operation === 'delete' ? state.families?.map(({ name }) => name) : undefined,
    maxCellBytes: (await clientOf(connection)).maxCellBytes,
    versions: new Map(state.families?.map(({ name, versions }) => [name, versions])),
  };
  let { firstRow } = split;
  for await (const batch of split.batches) {
    yield new EncodedBatch(batch, firstRow, encoding);
    firstRow += batch.length;
  }
}

/** Keeps a few calls in flight while the next is encoded. None is still being retried when it returns. */
async function sendAll(
  all: AsyncIterable<Mutations>,
  send: (mutations: Mutations, signal: AbortSignal) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const failure = new AbortController();
  const either = AbortSignal.any([signal, failure.signal]);
  const inFlight = new Set<Promise<unknown>>();
  try {
    for await (const mutations of all) {
      if (inFlight.size >= CALLS_IN_FLIGHT) await Promise.race(inFlight);
      either.throwIfAborted();
      const call: Promise<unknown> = send(mutations, either)
        .catch((error: unknown) => failure.abort(error))
        .then(() => inFlight.delete(call));
      inFlight.add(call);
    }
  } catch (error) {
    failure.abort(error);
  }
  await Promise.all(inFlight);
  either.throwIfAborted();
}

export const hbaseSink: Sink<WriteOptions, HBaseConnection, WriteState, Receipt> = {
  async isCommitted(request, by): Promise<boolean> {
    const { log, layout } = await look(request);
    const step = by === 'thisStep' ? request.context.id : undefined;
    return layout !== undefined && log.isCommitted(request.commitKey, layout, step);
  },

  async keysKeptSince(request): Promise<number | undefined> {
    const { log, layout } = await look(request);
    return layout && log.keptSince(layout);
  },

  async begin(request): Promise<WritePlan<WriteState>> {
    const { options, context, schema, commitKey } = request;
    checkOptions(options);
    const files = await readCatalogFiles(options, context.openUserPath, context.params);
    const catalog = catalogOf(files);
    const { table } = catalog;
    const { client, log } = await open(request, table);
    const layout = await client.layout(table, context.signal);
    if (layout && (await log.isCommitted(commitKey, layout)))
      return { outcome: 'committed', summary: `${table} has this write already` };
    const isInTheWay = layout && options.mode !== 'append' && !(await log.wasCreating(commitKey));
    if (isInTheWay && options.mode === 'ignore')
      return { outcome: 'ignored', summary: `${table} exists, so nothing is written` };
    if (isInTheWay) {
      throw new LadingError('Permanent', `The HBase table ${table} already exists. Use mode: append to write into it.`);
    }
    const columns = writtenColumns(catalog, schema, options);
    const deletes = options.operation === 'delete';
    if (!layout && deletes) throw noSuchTable(table);
    if (!layout && options.newTable === undefined)
      throw noSuchTable(table, 'Set newTable to the number of regions to create it with.');
    const regions = layout?.regions.length ?? (client.protocol === 'REST' ? 1 : splitKeysOf(options).length + 1);
    if (!layout && regions !== options.newTable)
      context.warn(`The REST gateway cannot split a new table, so ${table} starts with one region.`);
    const families = layout
      ? await describeFamilies(request, client, table)
      : familiesOf(catalog.columns).map((name) => ({ name, versions: options.maxVersions }));
    if (families) checkFamilies(table, columns, families);
    if (deletes || options.clearNulls) await client.checkDeletes?.(layout ? table : 'hbase:namespace', context.signal);
    const place = `${layout ? '' : 'the new table '}${table} (regions: ${regions}) over ${client.protocol}`;
    return {
      outcome: 'write',
      // The gateway takes a second request to create a table as one to alter it, so only one piece may ask.
      singleSplit: !layout && client.protocol === 'REST',
      state: {
        files,
        table,
        families,
        isNew: !layout,
        ...(await chooseStamps(request, client, log, layout, families)),
      },
      summary: deletes
        ? `deletes rows by key from ${place}`
        : `puts ${columns.length} of ${catalog.columns.length} columns into ${place}`,
    };
  },

  async check(request, state, split): Promise<void> {
    const { options, context } = request;
    async function* checkedKeys(): AsyncGenerator<BytesVector> {
      for await (const batch of encode(request, state, split)) {
        batch.check();
        yield batch.keys;
      }
    }
    if (options.checkKeys && options.operation === 'put')
      await checkUniqueKeys(split, checkedKeys, context.scratch, context.signal);
    else for await (const _ of checkedKeys()) context.signal.throwIfAborted();
  },

  async stage(request, state, split): Promise<Staged<Receipt>> {
    const { client, log } = await open(request, state.table);
    const layout = await ensureTables(request, state);
    if (await log.isCommitted(request.commitKey, layout))
      return { rows: split.rows, receipt: { skippedRows: split.rows } };
    let rows = 0;
    async function* mutations(): AsyncGenerator<Mutations> {
      for await (const batch of encode(request, state, split)) {
        yield* batch.mutations();
        rows += batch.keys.length;
      }
    }
    const { table, timestamp, earlier } = state;
    if (earlier) await log.noteStamps(request.commitKey, [...earlier, timestamp], layout);
    const hasOwnTimes =
      request.options.timestamp !== undefined || catalogOf(state.files).columns.some(({ byVersion }) => byVersion);
    const expiring = state.families?.filter(({ ttlSeconds }) => hasOwnTimes && ttlSeconds !== undefined) ?? [];
    let expired: string | undefined;
    const send = async (some: Mutations, signal: AbortSignal): Promise<void> => {
      await client.mutate(table, some, signal);
      if (some.kind !== 'put') return;
      if (expiring.length > 0) expired ??= expiryWarning(some, expiring, Date.now());
      const replaced = earlier?.length ? earlierVersions(some, BigInt(timestamp), earlier) : undefined;
      if (replaced?.counts.length) await client.mutate(table, replaced, signal);
    };
    await sendAll(mutations(), send, request.context.signal);
    if (expired) request.context.warn(expired);
    return { rows, receipt: null };
  },

  /** A write that loses a race for its key has still put the pieces that it began before the winner's commit. */
  async commit(request, state, receipts): Promise<WriteResult> {
    const { log } = await open(request, state.table);
    const layout = await ensureTables(request, state);
    const rows = receipts.reduce((put, receipt) => put - (receipt?.skippedRows ?? 0), request.rows);
    if (!(await log.isCommitted(request.commitKey, layout))) await log.record(request, layout);
    else if (rows === 0 && !(await log.isCommitted(request.commitKey, layout, request.context.id)))
      return { outcome: 'committed', rows };
    return { outcome: 'written', rows };
  },

  /** Nothing temporary is made in HBase. */
  cleanUp: async () => undefined,

  /** Checkpoints are kept in the cluster itself, so the name need not tell clusters apart, nor RPC from REST. */
  async destination({ options, context }): Promise<string> {
    return `hbase:${await catalogTable(options.catalog, context.openUserPath, context.params)}`;
  },

  server: ({ site, properties, zookeeper, registry, url }) =>
    JSON.stringify([site, properties, zookeeper, registry, url]),

  async readCheckpoint(request, id): Promise<Checkpoint | undefined> {
    const { log, layout } = await look(request);
    return layout && log.checkpoint(id, layout);
  },
};
