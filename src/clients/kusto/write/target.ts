/** What all write modes share: the state of a write, and the making of its table. */
import { LadingError } from '../../../core/errors.ts';
import type { KeyRequest, WriteRequest } from '../../kit/contract.ts';
import type { KustoClient } from '../client/client.ts';
import type { Area } from '../client/temporary.ts';
import { quoteName } from '../kql/quote.ts';
import type { KustoConnection, WriteOptions } from '../options.ts';
import type { Layout } from './layout.ts';
import { Ledger } from './ledger.ts';
import { adminOf, columnList, describeTable } from './tables.ts';
import { taggedExtents, writersOf } from './tags.ts';
import type { UploadedBlob } from './upload.ts';

export type KustoWrite = WriteRequest<WriteOptions, KustoConnection>;

export interface WriteState {
  readonly layout: Layout;
  /** What the table needs before the rows can go in. */
  readonly change: 'none' | 'create' | 'addColumns';
  /** Names this write in tags and the ledger. In transactional mode it is also the staging table. */
  readonly writer: string;
  readonly creationTime: string | undefined;
}

export interface Receipt {
  /** Transactional mode: the staging table's extents that hold this piece, once. */
  readonly extents: readonly string[];
  /** Other modes: the blobs that the commit is to queue. */
  readonly blobs: readonly UploadedBlob[];
  /** The string columns in which a NULL became empty. */
  readonly emptied: readonly string[];
}

const CLEAR_TRIES = 3;

export function areaOf({ keep, wait }: WriteOptions): Area {
  if (keep) return 'kept';
  return wait ? 'temp' : 'queued';
}

/** The names of the writers that have committed this key. Only queued and streaming writes can make it several. */
async function committers(client: KustoClient, table: string, key: string): Promise<string[]> {
  // Tags first: they are removed only after their commit is in the ledger.
  const tagged = await taggedExtents(client, table);
  if (tagged === undefined) return [];
  const names = writersOf(tagged).flatMap((writer) => (writer.key === key ? writer.name : []));
  return names.length > 0 ? names : new Ledger(client, table).writersOf('commit', key);
}

export async function isCommitted(client: KustoClient, table: string, key: string): Promise<boolean> {
  return (await committers(client, table, key)).length > 0;
}

/** `written` if this step has committed its key, and `committed` if another has. A writer's name holds its step's id. */
export async function outcomeSoFar(
  client: KustoClient,
  { options, commitKey, context }: KeyRequest<WriteOptions, KustoConnection>,
): Promise<'written' | 'committed' | undefined> {
  const names = await committers(client, options.table, commitKey);
  if (names.length === 0) return undefined;
  return names.some((name) => name.includes(context.id)) ? 'written' : 'committed';
}

export function wantsNewTable({ mode }: WriteOptions): boolean {
  return mode === 'ignore' || mode === 'errorIfExists';
}

/** Whether the ledger holds this write's key once it is done. */
export function isRecorded({ options, checkpoint }: KeyRequest<WriteOptions, KustoConnection>): boolean {
  return options.writeMode === 'transactional' || checkpoint !== undefined || wantsNewTable(options);
}

/** A node that kept the columns of an earlier table of this name would put streamed values in the wrong ones. */
async function clearSchemaCache(client: KustoClient, table: string): Promise<void> {
  for (let tries = 0; tries < CLEAR_TRIES; tries++) {
    const nodes = await client.command(
      `.clear table ${quoteName(table)} cache streamingingestion schema`,
      adminOf(table),
    );
    if (nodes.every(({ Status }) => Status !== 'Failed')) return;
  }
  throw new LadingError(
    'Transient',
    `A node of ${client.place} did not forget the old columns of ${table}. Try again.`,
  );
}

/** Makes the table or adds its columns. It is left to the last moment, so that a write that fails leaves no trace. */
export async function ensureTarget(
  client: KustoClient,
  { options, commitKey }: KustoWrite,
  { layout, change, writer }: WriteState,
): Promise<void> {
  if (change === 'none') return;
  const { table, writeMode } = options;
  const name = quoteName(table);
  if (change === 'create') {
    const ledger = new Ledger(client, table);
    await ledger.resetIfOrphaned();
    // Else a retry would take the table for another's, and fail or write nothing.
    if (wantsNewTable(options)) await ledger.noteCreating({ key: commitKey, name: writer });
  }
  const [verb, how] = change === 'create' ? ['create', { role: 'Database User' }] : ['create-merge', adminOf(table)];
  await client.command(`.${verb} table ${name} (${columnList(layout)})`, how);
  // Creating a table that exists succeeds, whatever its columns are.
  const actual = (await describeTable(client, table)) ?? [];
  const placed = (i: number): typeof actual => (writeMode === 'streaming' ? actual.slice(i, i + 1) : actual);
  if (!layout.every(({ name, type }, i) => placed(i).some((column) => column.name === name && column.type === type))) {
    throw new LadingError('Permanent', `Table ${table} was given other columns during this write. Run it again.`);
  }
  if (writeMode !== 'streaming') return;
  await client.command(`.alter table ${name} policy streamingingestion enable`, adminOf(table));
  await clearSchemaCache(client, table);
}
