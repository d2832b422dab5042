import { z } from 'zod';
import { connectionName, duration, name, names, saveMode } from '../../core/fields.ts';
import { azureAuth } from '../../net/azure/index.ts';

const scalar = z.union([z.string(), z.number(), z.boolean()]);

const requestOptions = z
  .record(z.string(), scalar)
  .default({})
  .describe('Kusto request options, such as servertimeout or query_datascope.');

const ownStorage = z.union([
  z.literal('keyVault'),
  z.strictObject({
    sasUrl: name.meta({ secret: true }).describe('A container URL with a SAS to read, write, delete and list.'),
  }),
  z.strictObject({
    url: z.url().describe('A container URL, such as https://account.blob.core.windows.net/container.'),
    key: name.meta({ secret: true }).describe("The storage account's key. Kusto gets only a SAS made from it."),
  }),
]);

export const connectionOptions = z.strictObject({
  cluster: name.describe('A URL, a host name, or a short name such as mycluster.eastus2.'),
  database: name.describe('The database.'),
  auth: z
    .union([z.literal('none'), azureAuth])
    .default('azureCli')
    .describe('How to sign in, or none for an emulator.'),
  ingestUrl: z.url().optional().describe('The ingestion endpoint. Default: the cluster with ingest- before its host.'),
  trustHost: z.boolean().default(false).describe("Send tokens to this host though it is outside Kusto's own domains."),
  storage: ownStorage.optional().describe("Your own container for staged and exported blobs. Default: the service's."),
});

const keep = z.boolean().default(false).describe('Keep the blobs and the staging table, until kusto.cleanup runs.');
const MB = 2 ** 20;

const timeLimit = duration.default('2h').describe('How long to wait for the service to finish an operation.');

export const readOptions = z.strictObject({
  connection: connectionName,
  table: name.optional().describe('The table to read. Give this or query.'),
  query: name.optional().describe('A KQL query with one result. $name is the value of a parameter.'),
  parameters: z.record(z.string(), scalar).default({}).describe('Values for its `declare query_parameters`.'),
  readMode: z
    .enum(['auto', 'single', 'distributed'])
    .default('auto')
    .describe('single: one query. distributed: export to Parquet, a split for each file. auto: by the row count.'),
  singleMaxRows: z.int().min(0).default(100_000).describe('The most rows that auto reads in single mode.'),
  columnTypes: z
    .record(z.string(), z.string())
    .default({})
    .describe('Another type for a decimal column: decimal(p,s) or string. Default: decimal(38,18).'),
  pushDown: z.boolean().default(true).describe('Send `where` to Kusto as a filter.'),
  export: z
    .strictObject({
      fileBytes: z
        .int()
        .min(100 * MB)
        .max(4096 * MB)
        .optional()
        .describe('The size of a file before compression: 100 MB to 4 GB.'),
      compression: z.enum(['snappy', 'gzip', 'zstd']).optional().describe('Default: snappy.'),
      distribution: z.enum(['per_shard', 'per_node', 'single']).optional().describe('Default: per_shard.'),
    })
    .default({})
    .describe('Settings of the export in distributed mode.'),
  requestOptions,
  timeLimit,
  keep,
});

const mappedColumn = z.union([
  name,
  z.strictObject({ constant: z.string().describe('The same value in every row.') }),
  z.strictObject({
    transform: z.enum(['SourceLocation', 'SourceLineNumber']).describe("The row's blob, or its line in it."),
  }),
]);

export const writeOptions = z.strictObject({
  connection: connectionName,
  table: name.describe('The table to write.'),
  mode: saveMode.default('append'),
  writeMode: z
    .enum(['transactional', 'queued', 'streaming'])
    .default('transactional')
    .describe('transactional: atomic and exactly once. queued and streaming: at least once, with fewer roles.'),
  tableCreate: z
    .enum(['FailIfNotExist', 'CreateIfNotExist'])
    .optional()
    .describe('What to do when the table is missing. Default: fail, but create in the modes ignore and errorIfExists.'),
  schemaDrift: z
    .enum(['fail', 'addColumns'])
    .default('fail')
    .describe('What to do when the rows have columns that the table lacks.'),
  missingColumns: z
    .enum(['fail', 'allow'])
    .default('fail')
    .describe('What to do when the table has columns that the rows lack. With allow, they stay empty.'),
  mapping: z
    .record(z.string(), mappedColumn)
    .default({})
    .describe('For a column of the table: the input column, constant or transform that fills it.'),
  mappingReference: name.optional().describe("A CSV mapping of the table. Its ordinals count the input's columns."),
  nullStrings: z
    .enum(['empty', 'error'])
    .default('empty')
    .describe('Kusto has no NULL string. empty: store an empty one and warn. error: fail.'),
  tags: names.default([]).describe('Extent tags.'),
  ingestByTags: names.default([]).describe('ingest-by: tags, without the prefix.'),
  dropByTags: names.default([]).describe('drop-by: tags, without the prefix.'),
  ingestIfNotExists: names.default([]).describe('Write nothing if the table has one of these ingest-by: tags.'),
  creationTime: name.optional().describe("The extents' creation time, such as 2024-01-31T00:00:00Z."),
  flushImmediately: z.boolean().default(false).describe("In queued mode, skip the service's batching."),
  setNewIngestionTime: z
    .boolean()
    .default(true)
    .describe('Give rows the time of the commit as their ingestion time. Views and cursors need it.'),
  wait: z.boolean().default(true).describe('In queued mode, false ends the step once the blobs are queued.'),
  blobBytes: z
    .int()
    .positive()
    .max(4096 * MB)
    .default(300 * MB)
    .describe('The most CSV in one blob, before compression.'),
  requestOptions,
  timeLimit,
  keep,
});

export const executeOptions = z.strictObject({
  connection: connectionName,
  command: name.describe('A management command. One with `async` is awaited. $name is the value of a parameter.'),
  repeatable: z.boolean().default(false).describe('Whether it is safe to run again when its outcome is unknown.'),
  requestOptions,
  timeLimit,
});

export const cleanupOptions = z.strictObject({
  connection: connectionName,
  allKept: z.boolean().default(false).describe('Also remove what other runs kept for this database.'),
});

export type KustoConnection = z.output<typeof connectionOptions>;
export type ReadOptions = z.output<typeof readOptions>;
export type WriteOptions = z.output<typeof writeOptions>;
export type ExecuteOptions = z.output<typeof executeOptions>;
export type CleanupOptions = z.output<typeof cleanupOptions>;
