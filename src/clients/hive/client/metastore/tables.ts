/** Reads, creates, alters and drops tables in the metastore. */

import { located } from '../../../../core/errors.ts';
import type { Field, Schema } from '../../../../data/types/types.ts';
import { TYPE } from '../../../../net/thrift/protocol.ts';
import type { TableName } from '../../hiveql/quote.ts';
import { fromHiveType, toHiveType } from '../../type-map.ts';
import { storageOf, type TableInfo } from '../describe.ts';
import { type Metastore, unless } from './client.ts';
import type { WriteScope } from './snapshot.ts';
import {
  bool,
  type Encoded,
  type Fields,
  i32,
  i64,
  list,
  type Struct,
  struct,
  structs,
  type TextMap,
  text,
  textMap,
  texts,
} from './struct.ts';

export interface Table extends TableInfo {
  readonly location: string;
  /** As the metastore sent it. */
  readonly raw: Struct;
}

const TABLE = {
  name: 1,
  database: 2,
  owner: 3,
  created: 4,
  storage: 7,
  partitionKeys: 8,
  parameters: 9,
  type: 12,
} as const;
export const STORAGE = {
  columns: 1,
  location: 2,
  input: 3,
  output: 4,
  buckets: 6,
  serde: 7,
  bucketColumns: 8,
  sortColumns: 9,
  parameters: 10,
} as const;

/** What a client says that it can do. Without these, Hive 4 hides buckets and refuses transactional tables. */
const CAPABILITIES = texts([
  ...['EXTREAD', 'EXTWRITE', 'HIVEBUCKET2', 'HIVEFULLACIDREAD', 'HIVEFULLACIDWRITE'],
  ...['HIVEMANAGEDINSERTREAD', 'HIVEMANAGEDINSERTWRITE', 'HIVEMANAGESTATS'],
]);
const CLIENT = text('Lading');
const INSERT_ONLY_TABLES = 2;
const ORC = 'org.apache.hadoop.hive.ql.io.orc.Orc';

/** With these gone, Hive counts rows in place of trusting a number, and the metastore measures the files again. */
const STATISTICS = ['COLUMN_STATS_ACCURATE', 'numRows', 'rawDataSize', 'numFiles', 'totalSize'];

export function withoutStatistics(parameters: TextMap): Encoded {
  return textMap(Object.fromEntries(Object.entries(parameters).filter(([key]) => !STATISTICS.includes(key))));
}

function fieldOf(column: Struct): Field {
  try {
    return { name: column.text(1), type: fromHiveType(column.text(2)) };
  } catch (error) {
    throw located(`Column "${column.text(1)}"`, error);
  }
}

/** The metastore keeps the names inside a type with no quotes. */
function columnsOf(schema: Schema): Encoded[] {
  return schema.map(({ name, type }) => {
    const plain = toHiveType(type, name).replace(/`((?:[^`]|``)*)`/g, (_, inner: string) =>
      inner.replaceAll('``', '`'),
    );
    return struct({ 1: text(name), 2: text(plain) });
  });
}

function tableOf(raw: Struct): Table {
  const storage = raw.struct(TABLE.storage);
  const properties = raw.textMap(TABLE.parameters);
  const kind = storageOf(raw.text(TABLE.type), storage.text(STORAGE.input), properties);
  const buckets = {
    count: storage.i32(STORAGE.buckets),
    columns: storage.texts(STORAGE.bucketColumns),
    sortedBy: storage.structs(STORAGE.sortColumns).map((order) => order.text(1)),
  };
  // Other formats may keep their columns elsewhere, and leave a placeholder here.
  const ownsColumns = kind.format === 'orc' || kind.format === 'parquet';
  return {
    database: raw.text(TABLE.database),
    name: raw.text(TABLE.name),
    columns: ownsColumns ? storage.structs(STORAGE.columns).map(fieldOf) : [],
    partitionColumns: raw.structs(TABLE.partitionKeys).map(fieldOf),
    ...kind,
    location: storage.text(STORAGE.location),
    properties,
    createTime: String(raw.i32(TABLE.created)),
    serde: storage.struct(STORAGE.serde).text(2),
    serdeProperties: storage.struct(STORAGE.serde).textMap(3),
    ...(buckets.count > 0 && { buckets }),
    raw,
  };
}

/** Undefined if there is no such table. */
export async function getTable(metastore: Metastore, { database, name }: TableName): Promise<Table | undefined> {
  const capabilities = struct({ 1: list(TYPE.i32, [i32(INSERT_ONLY_TABLES)]) });
  const request = struct({ 1: text(database), 2: text(name), 3: capabilities, 8: CAPABILITIES, 9: CLIENT });
  const result = await metastore.call('get_table_req', { 1: request }, ['Failed', 'Missing']).catch(unless('Missing'));
  return result && tableOf(result.struct(0).struct(1));
}

/** In `pattern`, `*` stands for any text. */
export async function tableNames(metastore: Metastore, database: string, pattern: string): Promise<string[]> {
  return (await metastore.call('get_tables', { 1: text(database), 2: text(pattern) }, ['Failed'])).texts(0);
}

/** Undefined if there is no such database. */
export async function databaseLocation(metastore: Metastore, database: string): Promise<string | undefined> {
  const found = metastore.call('get_database', { 1: text(database) }, ['Missing', 'Failed']);
  return (await found.catch(unless('Missing')))?.struct(0).text(3);
}

export async function hasDatabase(metastore: Metastore, database: string): Promise<boolean> {
  return (await databaseLocation(metastore, database)) !== undefined;
}

export async function createDatabase(metastore: Metastore, database: string): Promise<void> {
  const created = struct({ 1: text(database), 6: text(metastore.user), 7: i32(1) });
  await metastore.call('create_database', { 1: created }, ['Exists', 'Refused', 'Failed']).catch(unless('Exists'));
}

/** Creates a managed ORC table, unless there is one of that name. */
export async function createTable(
  metastore: Metastore,
  {
    database,
    name,
    columns,
    partitionColumns,
    properties,
  }: Pick<TableInfo, keyof TableName | 'columns' | 'partitionColumns' | 'properties'>,
): Promise<void> {
  const table = struct({
    [TABLE.name]: text(name),
    [TABLE.database]: text(database),
    [TABLE.owner]: text(metastore.user),
    [TABLE.storage]: struct({
      [STORAGE.columns]: structs(columnsOf(columns)),
      [STORAGE.input]: text(`${ORC}InputFormat`),
      [STORAGE.output]: text(`${ORC}OutputFormat`),
      [STORAGE.buckets]: i32(-1),
      [STORAGE.serde]: struct({ 2: text(`${ORC}Serde`), 3: textMap({ 'serialization.format': '1' }) }),
      [STORAGE.bucketColumns]: texts([]),
      [STORAGE.sortColumns]: structs([]),
      [STORAGE.parameters]: textMap({}),
    }),
    [TABLE.partitionKeys]: structs(columnsOf(partitionColumns)),
    [TABLE.parameters]: textMap({ bucketing_version: '2', ...properties }),
    [TABLE.type]: text('MANAGED_TABLE'),
  });
  const request = struct({ 1: table, 9: CAPABILITIES, 10: CLIENT });
  await metastore
    .callOr(
      'create_table_req',
      { 1: request },
      ['create_table', { 1: table }],
      ['Exists', 'Refused', 'Failed', 'Missing'],
    )
    .catch(unless('Exists'));
}

export async function dropTable(metastore: Metastore, { database, name }: TableName): Promise<void> {
  const args = { 1: text(database), 2: text(name), 3: bool(true), 4: struct({ 1: textMap({ ifPurge: 'TRUE' }) }) };
  await metastore.call('drop_table_with_environment_context', args, ['Missing', 'Failed']).catch(unless('Missing'));
}

async function alter(
  metastore: Metastore,
  table: Table,
  changes: Fields,
  scope?: WriteScope,
  environment: TextMap = {},
): Promise<void> {
  const [database, name, context] = [text(table.database), text(table.name), struct({ 1: textMap(environment) })];
  const request = struct({
    2: database,
    3: name,
    4: table.raw.with({ ...changes, ...(scope && { 19: i64(scope.writeId) }) }),
    5: context,
    6: scope && i64(scope.writeId),
    7: scope && text(scope.validWriteIds),
    8: CAPABILITIES,
    9: CLIENT,
  });
  const older = { 1: database, 2: name, 3: table.raw.with(changes), 4: context };
  await metastore.callOr(
    'alter_table_req',
    { 1: request },
    ['alter_table_with_environment_context', older],
    ['Refused', 'Failed'],
  );
}

/** The metastore moves the table's folder too. */
export function renameTable(metastore: Metastore, table: Table, name: string): Promise<void> {
  return alter(metastore, table, { [TABLE.name]: text(name) });
}

export function addColumns(metastore: Metastore, table: Table, added: Schema, scope: WriteScope): Promise<void> {
  const storage = table.raw.struct(TABLE.storage);
  const columns = [...storage.structs(STORAGE.columns).map((column) => column.with({})), ...columnsOf(added)];
  const changes = {
    [TABLE.storage]: storage.with({ [STORAGE.columns]: structs(columns) }),
    [TABLE.parameters]: withoutStatistics(table.properties),
  };
  return alter(metastore, table, changes, scope, { CASCADE: 'true' });
}

/** The write id also voids any count that is taken while that write is still open. */
export function clearTableStatistics(metastore: Metastore, table: Table, scope: WriteScope): Promise<void> {
  return alter(metastore, table, { [TABLE.parameters]: withoutStatistics(table.properties) }, scope);
}

/** A new partition's storage: the table's, in the place that the metastore chooses. */
export function partitionStorage(table: Table): Encoded {
  return table.raw.struct(TABLE.storage).with({ [STORAGE.location]: undefined });
}

function constraintRequest(table: Table): Fields {
  return { 1: struct({ 1: text(table.raw.text(17) || 'hive'), 2: text(table.database), 3: text(table.name) }) };
}

export async function columnsWithDefaults(metastore: Metastore, table: Table): Promise<string[]> {
  const reply = await metastore.call('get_default_constraints', constraintRequest(table), ['Failed', 'Missing']);
  return reply
    .struct(0)
    .structs(1)
    .flatMap((constraint) => (constraint.bool(7) ? constraint.text(4) : []));
}

/** The kind of the first constraint that Hive enforces on the table's new rows, if there is one. */
export async function enforcedConstraint(metastore: Metastore, table: Table): Promise<string | undefined> {
  const args = constraintRequest(table);
  const kinds = [
    ['NOT NULL', 'get_not_null_constraints', 6],
    ['CHECK', 'get_check_constraints', 7],
  ] as const;
  for (const [kind, method, enabled] of kinds) {
    const found = (await metastore.call(method, args, ['Failed', 'Missing'])).struct(0).structs(1);
    if (found.some((constraint) => constraint.bool(enabled))) return kind;
  }
  return undefined;
}
