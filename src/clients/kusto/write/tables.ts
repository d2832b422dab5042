/** The commands that describe and make tables, and list and move their extents. */

import { LadingError } from '../../../core/errors.ts';
import { NANOS_PER_DAY, parseTimestamp } from '../../../data/time/calendar.ts';
import type { KustoClient } from '../client/client.ts';
import { awaitOperation, guidOf } from '../client/operations.ts';
import { cleanMessage, ifFound } from '../errors.ts';
import { datatable, datetimeText, quoteName, quoteString } from '../kql/quote.ts';
import { type KustoColumn, kustoColumn } from '../type-map.ts';

export interface Extent {
  readonly id: string;
  readonly rows: number;
  readonly tags: readonly string[];
  readonly minCreatedOn: string;
  readonly maxCreatedOn: string;
}

export function adminOf(table: string): { readonly role: string } {
  return { role: `Table Admin on ${table}` };
}

export function columnList(columns: readonly KustoColumn[]): string {
  return columns.map(({ name, type }) => `${quoteName(name)}:${type}`).join(', ');
}

/** Undefined if there is no such table. */
export async function describeTable(client: KustoClient, table: string): Promise<KustoColumn[] | undefined> {
  const row = (await ifFound(client.command(`.show table ${quoteName(table)} schema as json`)))?.[0];
  if (row === undefined) return undefined;
  const { OrderedColumns } = JSON.parse(String(row.Schema)) as { OrderedColumns: { Name: string; CslType: string }[] };
  return OrderedColumns.map(({ Name, CslType }) => kustoColumn(Name, CslType));
}

export async function setPolicy(client: KustoClient, table: string, kind: string, policy: object): Promise<void> {
  await client.command(
    `.alter table ${quoteName(table)} policy ${kind} ${quoteString(JSON.stringify(policy))}`,
    adminOf(table),
  );
}

/** Makes a table in Lading's folder. Nothing changes if it exists. */
export async function createOwnTable(
  client: KustoClient,
  table: string,
  columns: readonly KustoColumn[],
  note: string,
): Promise<void> {
  const properties = `folder="Lading", docstring=${quoteString(note)}`;
  await client.command(`.create table ${quoteName(table)} (${columnList(columns)}) with (${properties})`, {
    role: 'Database User',
  });
}

/** Frees a table from the database's retention, which would take old commits and back-dated rows. */
export function keepForEver(client: KustoClient, table: string): Promise<void> {
  return setPolicy(client, table, 'retention', { SoftDeletePeriod: '36500.00:00:00', Recoverability: 'Disabled' });
}

/** `filter` is a condition on `tags`. Undefined if there is no such table. */
export async function listExtents(client: KustoClient, table: string, filter?: string): Promise<Extent[] | undefined> {
  const rows = await ifFound(
    client.command(`.show table ${quoteName(table)} extents${filter ? ` where ${filter}` : ''}`),
  );
  return rows?.map((row) => ({
    id: guidOf(row.ExtentId),
    rows: Number(row.RowCount),
    tags: String(row.Tags ?? '')
      .split(/\r?\n/)
      .filter(Boolean),
    minCreatedOn: String(row.MinCreatedOn),
    maxCreatedOn: String(row.MaxCreatedOn),
  }));
}

export function countRows(extents: readonly Extent[]): number {
  return extents.reduce((sum, { rows }) => sum + rows, 0);
}

/** Streamed rows lie outside any extent at first, where no command on extents reaches them. */
export async function countLooseRows(client: KustoClient, table: string, listed: readonly Extent[]): Promise<number> {
  const [[count]] = await client.lookUp(`${quoteName(table)}\n| count`);
  if (Number(count) <= countRows(listed)) return 0;
  // The count may have seen extents that came after the listing.
  return Math.max(0, Number(count) - countRows((await listExtents(client, table)) ?? []));
}

/** The window that commands on extents ask for, from the service's times and never from this machine's clock. */
function createdBetween(extents: readonly Extent[]): string {
  const times = extents.flatMap(({ minCreatedOn, maxCreatedOn }) => [minCreatedOn, maxCreatedOn]).sort();
  const shifted = (time: string | undefined, by: bigint): string =>
    datetimeText((parseTimestamp(time ?? '') ?? 0n) + by);
  const [from, to] = [shifted(times[0], -NANOS_PER_DAY), shifted(times.at(-1), NANOS_PER_DAY)];
  return `extentCreatedOnFrom=datetime(${from}), extentCreatedOnTo=datetime(${to})`;
}

export interface Move {
  readonly from: string;
  readonly to: string;
  readonly extents: readonly Extent[];
  /** Extents of `to` that go in the same transaction. The move fails if one is no longer there. */
  readonly replacing: readonly Extent[];
  readonly setNewIngestionTime: boolean;
  readonly timeLimitMs: number;
}

/** One transaction. Every extent is named by its id, so a repeat finds nothing to move or drop. */
export async function moveExtents(client: KustoClient, move: Move): Promise<void> {
  const { from, to, extents, replacing, timeLimitMs } = move;
  const properties = `with (${createdBetween([...extents, ...replacing])}, setNewIngestionTime=${move.setNewIngestionTime})`;
  const moved =
    extents.length > 0
      ? `.show table ${quoteName(from)} extents (${extents.map(({ id }) => id).join(', ')})`
      : datatable('ExtentId:guid, TableName:string', []);
  const dropped = datatable(
    'ExtentId:guid',
    replacing.map(({ id }) => [`guid(${id})`]),
  );
  const text =
    replacing.length === 0
      ? `.move async extents to table ${quoteName(to)} ${properties} <| ${moved}`
      : `.replace async extents in table ${quoteName(to)} ${properties} <| { ${dropped} }, { ${moved} }`;
  const started = await client.command(text, adminOf(to));
  const id = await awaitOperation(client, { started, text, timeLimitMs, repeatable: true });
  const failed = (await client.command(`.show operation ${id} details`)).find((row) => row.ResultExtentId === 'Failed');
  if (failed !== undefined) {
    throw new LadingError(
      'Transient',
      `${client.place} did not move extents to ${to}: ${cleanMessage(String(failed.Details))}`,
    );
  }
}

/** Removes from each extent the tags that it is given with. */
export async function dropTags(client: KustoClient, table: string, extents: readonly Extent[]): Promise<void> {
  const rows = extents.flatMap(({ id, tags }) => tags.map((tag) => [`guid(${id})`, quoteString(tag)]));
  const query = datatable('ExtentId:guid, Tags:string', rows);
  await client.command(
    `.drop table ${quoteName(table)} extent tags with (${createdBetween(extents)}) <| ${query}`,
    adminOf(table),
  );
}

export async function dropExtents(client: KustoClient, table: string, extents: readonly Extent[]): Promise<void> {
  if (extents.length === 0) return;
  await client.command(
    `.drop extents (${extents.map(({ id }) => id).join(', ')}) from ${quoteName(table)}`,
    adminOf(table),
  );
}
