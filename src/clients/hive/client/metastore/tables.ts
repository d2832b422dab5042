/** Reads, creates, alters and drops tables in the metastore. */

import { located } from '../../../../core/errors.ts';
import type { Field, Schema } from '../../../../data/types/types.ts';
import { TYPE } from '../../../../net/thrift/protocol.ts';
import type { TableName } from '../../hiveql/quote.ts';
import { fromHiveType, toHiveType } from '../../type-map.ts';
import { storageOf, type TableInfo } from '../describe.ts';
import { type Metastore, unless } from './client.ts';
import * as hms from './messages.ts';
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

/** What a client says that it can do. Without these, Hive 4 hides buckets and refuses transactional tables. */
const CAPABILITIES = texts([
  ...['EXTREAD', 'EXTWRITE', 'HIVEBUCKET2', 'HIVEFULLACIDREAD', 'HIVEFULLACIDWRITE'],
  ...['HIVEMANAGEDINSERTREAD', 'HIVEMANAGEDINSERTWRITE', 'HIVEMANAGESTATS'],
]);
const CLIENT = text('Lading');
const INSERT_ONLY_TABLES = 2;
const OWNED_BY_USER = 1;
const ORC = 'org.apache.hadoop.hive.ql.io.orc.Orc';

/** With these gone, Hive counts rows in place of trusting a number, and the metastore measures the files again. */
const STATISTICS = ['COLUMN_STATS_ACCURATE', 'numRows', 'rawDataSize', 'numFiles', 'totalSize'];

export function withoutStatistics(parameters: TextMap): Encoded {
  return textMap(Object.fromEntries(Object.entries(parameters).filter(([key]) => !STATISTICS.includes(key))));
}

function fieldOf(column: Struct): Field {
  try {
    return { name: column.text(hms.FieldSchema.name), type: fromHiveType(column.text(hms.FieldSchema.type)) };
  } catch (error) {
    throw located(`Column "${column.text(hms.FieldSchema.name)}"`, error);
  }
}

/** The metastore keeps the names inside a type with no quotes. */
function columnsOf(schema: Schema): Encoded[] {
  return schema.map(({ name, type }) => {
    const plain = toHiveType(type, name).replace(/`((?:[^`]|``)*)`/g, (_, inner: string) =>
      inner.replaceAll('``', '`'),
    );
    return struct(hms.FieldSchema, { name: text(name), type: text(plain) });
  });
}

function tableOf(raw: Struct): Table {
  const storage = raw.struct(hms.Table.sd);
  const properties = raw.textMap(hms.Table.parameters);
  const kind = storageOf(raw.text(hms.Table.tableType), storage.text(hms.StorageDescriptor.inputFormat), properties);
  const buckets = {
    count: storage.i32(hms.StorageDescriptor.numBuckets),
    columns: storage.texts(hms.StorageDescriptor.bucketCols),
    sortedBy: storage.structs(hms.StorageDescriptor.sortCols).map((order) => order.text(hms.Order.col)),
  };
  // Other formats may keep their columns elsewhere, and leave a placeholder here.
  const ownsColumns = kind.format === 'orc' || kind.format === 'parquet';
  return {
    database: raw.text(hms.Table.dbName),
    name: raw.text(hms.Table.tableName),
    columns: ownsColumns ? storage.structs(hms.StorageDescriptor.cols).map(fieldOf) : [],
    partitionColumns: raw.structs(hms.Table.partitionKeys).map(fieldOf),
    ...kind,
    location: storage.text(hms.StorageDescriptor.location),
    properties,
    createTime: String(raw.i32(hms.Table.createTime)),
    serde: storage.struct(hms.StorageDescriptor.serdeInfo).text(hms.SerDeInfo.serializationLib),
    serdeProperties: storage.struct(hms.StorageDescriptor.serdeInfo).textMap(hms.SerDeInfo.parameters),
    ...(buckets.count > 0 && { buckets }),
    raw,
  };
}

/** Undefined if there is no such table. */
export async function getTable(metastore: Metastore, { database, name }: TableName): Promise<Table | undefined> {
  const capabilities = struct(hms.ClientCapabilities, { values: list(TYPE.i32, [i32(INSERT_ONLY_TABLES)]) });
  const request = struct(hms.GetTableRequest, {
    dbName: text(database),
    tblName: text(name),
    capabilities: capabilities,
    processorCapabilities: CAPABILITIES,
    processorIdentifier: CLIENT,
  });
  const result = await metastore
    .call('get_table_req', { req: request }, ['Failed', 'Missing'])
    .catch(unless('Missing'));
  return result && tableOf(result.struct(hms.SUCCESS).struct(hms.GetTableResult.table));
}

/** In `pattern`, `*` stands for any text. */
export async function tableNames(metastore: Metastore, database: string, pattern: string): Promise<string[]> {
  return (await metastore.call('get_tables', { db_name: text(database), pattern: text(pattern) }, ['Failed'])).texts(
    hms.SUCCESS,
  );
}

/** Undefined if there is no such database. */
export async function databaseLocation(metastore: Metastore, database: string): Promise<string | undefined> {
  const found = metastore.call('get_database', { name: text(database) }, ['Missing', 'Failed']);
  return (await found.catch(unless('Missing')))?.struct(hms.SUCCESS).text(hms.Database.locationUri);
}

export async function hasDatabase(metastore: Metastore, database: string): Promise<boolean> {
  return (await databaseLocation(metastore, database)) !== undefined;
}

export async function createDatabase(metastore: Metastore, database: string): Promise<void> {
  const created = struct(hms.Database, {
    name: text(database),
    ownerName: text(metastore.user),
    ownerType: i32(OWNED_BY_USER),
  });
  await metastore
    .call('create_database', { database: created }, ['Exists', 'Refused', 'Failed'])
    .catch(unless('Exists'));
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
  const table = struct(hms.Table, {
    tableName: text(name),
    dbName: text(database),
    owner: text(metastore.user),
    sd: struct(hms.StorageDescriptor, {
      cols: structs(columnsOf(columns)),
      inputFormat: text(`${ORC}InputFormat`),
      outputFormat: text(`${ORC}OutputFormat`),
      numBuckets: i32(-1),
      serdeInfo: struct(hms.SerDeInfo, {
        serializationLib: text(`${ORC}Serde`),
        parameters: textMap({ 'serialization.format': '1' }),
      }),
      bucketCols: texts([]),
      sortCols: structs([]),
      parameters: textMap({}),
    }),
    partitionKeys: structs(columnsOf(partitionColumns)),
    parameters: textMap({ bucketing_version: '2', ...properties }),
    tableType: text('MANAGED_TABLE'),
  });
  const request = struct(hms.CreateTableRequest, {
    table: table,
    processorCapabilities: CAPABILITIES,
    processorIdentifier: CLIENT,
  });
  await metastore
    .callOr(
      'create_table_req',
      { request: request },
      ['create_table', { tbl: table }],
      ['Exists', 'Refused', 'Failed', 'Missing'],
    )
    .catch(unless('Exists'));
}

export async function dropTable(metastore: Metastore, { database, name }: TableName): Promise<void> {
  const args = {
    dbname: text(database),
    name: text(name),
    deleteData: bool(true),
    environment_context: struct(hms.EnvironmentContext, { properties: textMap({ ifPurge: 'TRUE' }) }),
  };
  await metastore.call('drop_table_with_environment_context', args, ['Missing', 'Failed']).catch(unless('Missing'));
}

async function alter(
  metastore: Metastore,
  table: Table,
  changes: Fields<typeof hms.Table>,
  scope?: WriteScope,
  environment: TextMap = {},
): Promise<void> {
  const [database, name, context] = [
    text(table.database),
    text(table.name),
    struct(hms.EnvironmentContext, { properties: textMap(environment) }),
  ];
  const request = struct(hms.AlterTableRequest, {
    dbName: database,
    tableName: name,
    table: table.raw.with(hms.Table, { ...changes, ...(scope && { writeId: i64(scope.writeId) }) }),
    environmentContext: context,
    writeId: scope && i64(scope.writeId),
    validWriteIdList: scope && text(scope.validWriteIds),
    processorCapabilities: CAPABILITIES,
    processorIdentifier: CLIENT,
  });
  const older = {
    dbname: database,
    tbl_name: name,
    new_tbl: table.raw.with(hms.Table, changes),
    environment_context: context,
  };
  await metastore.callOr(
    'alter_table_req',
    { req: request },
    ['alter_table_with_environment_context', older],
    ['Refused', 'Failed'],
  );
}

/** The metastore moves the table's folder too. */
export function renameTable(metastore: Metastore, table: Table, name: string): Promise<void> {
  return alter(metastore, table, { tableName: text(name) });
}

export function addColumns(metastore: Metastore, table: Table, added: Schema, scope: WriteScope): Promise<void> {
  const storage = table.raw.struct(hms.Table.sd);
  const columns = [
    ...storage.structs(hms.StorageDescriptor.cols).map((column) => column.with(hms.FieldSchema, {})),
    ...columnsOf(added),
  ];
  const changes = {
    sd: storage.with(hms.StorageDescriptor, { cols: structs(columns) }),
    parameters: withoutStatistics(table.properties),
  };
  return alter(metastore, table, changes, scope, { CASCADE: 'true' });
}

/** The write id also voids any count that is taken while that write is still open. */
export function clearTableStatistics(metastore: Metastore, table: Table, scope: WriteScope): Promise<void> {
  return alter(metastore, table, { parameters: withoutStatistics(table.properties) }, scope);
}

/** A new partition's storage: the table's, in the place that the metastore chooses. */
export function partitionStorage(table: Table): Encoded {
  return table.raw.struct(hms.Table.sd).with(hms.StorageDescriptor, { location: undefined });
}

/** The requests for each kind of constraint are alike. */
function constraintRequest(table: Table): { request: Encoded } {
  return {
    request: struct(hms.DefaultConstraintsRequest, {
      catName: text(table.raw.text(hms.Table.catName) || 'hive'),
      db_name: text(table.database),
      tbl_name: text(table.name),
    }),
  };
}

export async function columnsWithDefaults(metastore: Metastore, table: Table): Promise<string[]> {
  const reply = await metastore.call('get_default_constraints', constraintRequest(table), ['Failed', 'Missing']);
  return reply
    .struct(hms.SUCCESS)
    .structs(hms.DefaultConstraintsResponse.defaultConstraints)
    .flatMap((constraint) =>
      constraint.bool(hms.SQLDefaultConstraint.enable_cstr)
        ? constraint.text(hms.SQLDefaultConstraint.column_name)
        : [],
    );
}

/** The kind of the first constraint that Hive enforces on the table's new rows, if there is one. */
export async function enforcedConstraint(metastore: Metastore, table: Table): Promise<string | undefined> {
  const args = constraintRequest(table);
  const kinds = [
    [
      'NOT NULL',
      'get_not_null_constraints',
      hms.NotNullConstraintsResponse.notNullConstraints,
      hms.SQLNotNullConstraint,
    ],
    ['CHECK', 'get_check_constraints', hms.CheckConstraintsResponse.checkConstraints, hms.SQLCheckConstraint],
  ] as const;
  for (const [kind, method, listed, { enable_cstr }] of kinds) {
    const found = (await metastore.call(method, args, ['Failed', 'Missing'])).struct(hms.SUCCESS).structs(listed);
    if (found.some((constraint) => constraint.bool(enable_cstr))) return kind;
  }
  return undefined;
}
