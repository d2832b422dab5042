import { z } from 'zod';
import { connectionName, duration, name } from '../../core/fields.ts';
import { kerberosSettings, tlsFields } from '../../net/settings.ts';
import { parseMetastoreUris } from './client/metastore/uris.ts';
import { parseUrl } from './client/url.ts';
import { settings } from './write/options.ts';

function readBy<T>(parse: (value: T) => unknown): (value: T, context: z.RefinementCtx) => void {
  return (value, context) => {
    try {
      parse(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: (error as Error).message });
    }
  };
}

const url = z.string().superRefine(readBy(parseUrl));

export const connectionOptions = z.strictObject({
  url: url.meta({ secret: true, description: 'The JDBC URL, such as jdbc:hive2://localhost:10000/default.' }),
  user: name.optional().describe("Default: the URL's, or else anonymous."),
  password: z.string().optional().meta({ secret: true, description: "Default: the URL's." }),
  token: name.optional().meta({ secret: true, description: 'A bearer token, for auth=jwt over HTTP.' }),
  ...tlsFields,
  kerberos: kerberosSettings.optional(),
  metastore: z
    .union([name, z.array(name).min(1)])
    .superRefine(readBy(parseMetastoreUris))
    .optional()
    .describe('The metastore, as thrift://host:9083, or several to fail over between. For direct reads and writes.'),
  metastorePrincipal: name
    .optional()
    .describe("The metastore's Kerberos principal, such as hive/_HOST@EXAMPLE.COM, or none. Default: the URL's."),
  staging: name
    .optional()
    .meta({ path: true, description: 'A folder or address that both the worker and Hive can read and write.' }),
  ledgerDatabase: name
    .optional()
    .describe('Where commits are recorded. All who write to a table must use the same. Default: lading.'),
  settings: settings.optional().describe('Hive settings for every session, such as tez.queue.name.'),
  connectTimeout: duration.optional().describe('How long connecting and signing in may take. Default: 30s.'),
  callTimeout: duration
    .optional()
    .describe('How long the server may take to answer one call. A running statement is polled. Default: 10m.'),
});
export type HiveConnection = z.output<typeof connectionOptions>;

export const readOptions = z
  .strictObject({
    connection: connectionName,
    table: name.optional().describe('A table or view, as name or database.name.'),
    query: name.optional().describe('A HiveQL query. $name is a value, and {{name}} is a name.'),
    database: name.optional().describe("The database of tables that name none. Default: the URL's."),
    readMode: z
      .enum(['auto', 'fetch', 'staged', 'direct'])
      .default('auto')
      .describe(
        "fetch streams rows from HiveServer2; staged has it write ORC, read in parallel; auto chooses one of those. direct reads the table's files, and skips Hive's masks and authorization.",
      ),
    snapshot: z
      .array(name)
      .min(1)
      .optional()
      .describe("For direct reads: tables to see at one moment, this one too. A run's reads with one list share it."),
    snapshotName: name.optional().describe('Tells apart two snapshots of the same tables in one run.'),
    settings: settings.optional().describe('Hive settings for this read.'),
  })
  .refine((options) => (options.table === undefined) !== (options.query === undefined), {
    message: 'Give either table or query.',
  })
  .refine((options) => options.readMode !== 'direct' || options.query === undefined, {
    path: ['query'],
    message: 'A direct read takes a table, since only HiveServer2 runs queries. Use readMode: fetch.',
  })
  .refine((options) => options.readMode === 'direct' || options.snapshot === undefined, {
    path: ['snapshot'],
    message: 'Only direct reads can share a snapshot. Set readMode: direct, or join the tables in one query.',
  })
  .refine((options) => options.snapshot !== undefined || options.snapshotName === undefined, {
    path: ['snapshotName'],
    message: 'It names a snapshot, so list the tables under snapshot.',
  });
export type ReadOptions = z.output<typeof readOptions>;

export const executeOptions = z.strictObject({
  connection: connectionName,
  statement: z
    .union([name, z.array(name).min(1)])
    .describe('HiveQL: one statement, several with ; between, or a list. $name is a value, and {{name}} is a name.'),
  database: name.optional().describe("The database of tables that name none. Default: the URL's."),
  repeatable: z
    .boolean()
    .default(false)
    .describe('Whether running it all twice is harmless. If not, it is never retried once it may have taken effect.'),
  settings: settings.optional().describe('Hive settings for these statements.'),
});
export type ExecuteOptions = z.output<typeof executeOptions>;

export const describeOptions = z.strictObject({
  connection: connectionName,
  what: z
    .enum(['databases', 'tables', 'table'])
    .describe("The databases, a database's tables, or one table's columns."),
  table: name.optional().describe('The table to describe, as name or database.name.'),
  database: name.optional().describe("The database to list, or of a table that names none. Default: the URL's."),
});
export type DescribeOptions = z.output<typeof describeOptions>;
