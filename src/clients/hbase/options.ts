import { z } from 'zod';
import { connectionName, duration, name, saveMode } from '../../core/fields.ts';
import { kerberosSettings, tlsFields } from '../../net/settings.ts';

const MAX_STAMP = 2n ** 63n - 1n;

/** Spark's options are all text, and so is a filled-in `${ENV}` or `{{param}}`. */
function count(most: number): z.ZodType<number, number | string> {
  return z
    .union([z.number(), z.string().regex(/^\d+$/, 'Expected a whole number').transform(Number)])
    .pipe(z.number().int().min(1).max(most));
}

const flag = z.union([z.boolean(), z.enum(['true', 'false']).transform((text) => text === 'true')]);

/** Text once parsed, since it may need all 63 bits. */
const stamp = z
  .union([z.number(), z.string()])
  .refine(
    (value) =>
      typeof value === 'number'
        ? Number.isSafeInteger(value) && value >= 0
        : /^\d{1,19}$/.test(value) && BigInt(value) <= MAX_STAMP,
    'Expected milliseconds since 1970, in quotes if above 2^53',
  )
  .transform(String);

const jsonOrPath = z.union([name, z.record(z.string(), z.unknown())]);

export const connectionOptions = z
  .strictObject({
    site: name.meta({ path: true }).optional().describe('The path of hbase-site.xml.'),
    properties: z
      .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
      .optional()
      .describe('Properties as in hbase-site.xml. They win over the file.'),
    zookeeper: name.optional().describe('The ZooKeeper quorum, as host:port,host:port.'),
    registry: name.optional().describe('Masters or region servers to ask in place of ZooKeeper, as host:port,...'),
    url: z
      .url({ protocol: /^https?$/ })
      .refine((url) => !/^[^/]*\/\/[^/]*@/.test(url), 'Give the user and password as keys of their own')
      .optional()
      .describe('The REST gateway, in place of native RPC.'),
    user: name.optional().describe("The user for Basic sign-in or for simple RPC. Default for RPC: the worker's."),
    password: z.string().meta({ secret: true }).optional().describe('The password for Basic sign-in.'),
    ...tlsFields,
    kerberos: kerberosSettings.optional().describe('Credentials, if the site asks for Kerberos.'),
    callTimeout: duration.default('60s').describe('How long one call may take.'),
    retryFor: duration.default('3m').describe('How long to go on trying while a region or server is away.'),
    pageCells: count(1_000_000).default(10_000).describe('How many cells one reply of the REST gateway holds.'),
    commitTable: name.default('lading:commits').describe('The table for commit markers and checkpoints.'),
  })
  .refine(
    ({ site, properties, zookeeper, registry, url }) =>
      Boolean(site ?? properties ?? zookeeper ?? registry) !== Boolean(url),
    {
      message: 'Give either url, for the REST gateway, or site, zookeeper or registry, for native RPC',
    },
  );

const tableFields = {
  connection: connectionName,
  catalog: jsonOrPath.describe("SHC's catalog: an object, JSON text or the path of a file."),
  avroSchema: jsonOrPath
    .optional()
    .describe('The schema of columns with "avro": "avroSchema", given like the catalog.'),
  avroSchemas: z.record(name, jsonOrPath).optional().describe('Avro schemas by the names that columns give in "avro".'),
};

export const readOptions = z.strictObject({
  ...tableFields,
  timestamp: stamp.optional().describe('Read only cells with exactly this time, in milliseconds.'),
  minStamp: stamp.optional().describe('Read only cells from this time on. Needs maxStamp.'),
  maxStamp: stamp.optional().describe('Read only cells before this time. Needs minStamp.'),
  maxVersions: count(2 ** 31 - 1)
    .default(1)
    .describe('How many versions of each cell to read.'),
  mergeToLatest: flag.default(true).describe('One row for each key; with false, one for each key and timestamp.'),
  restrictive: z
    .enum(['COLUMN', 'FAMILY', 'NONE'])
    .default('COLUMN')
    .describe("Which rows count: those with a cell in one of the catalog's columns, in one of its families, or all."),
});

export const writeOptions = z.strictObject({
  ...tableFields,
  mode: saveMode
    .refine(
      (mode) => mode !== 'overwrite',
      'HBase has no mode overwrite, since it cannot replace a table in one step. Use append, which replaces the cells of rows with the same key, and operation: delete for other rows.',
    )
    .default('append')
    .describe('What to do when the table exists. overwrite is refused.'),
  operation: z.enum(['put', 'delete']).default('put').describe('Whether to write the rows, or delete them by key.'),
  clearNulls: flag.default(false).describe('Make a NULL delete the old cell, which otherwise stays.'),
  checkKeys: flag.default(true).describe('Refuse two rows with one key. With false, either may win in each column.'),
  timestamp: stamp.optional().describe('The time of every cell, in milliseconds. Default: when the step began.'),
  newTable: count(100_000).optional().describe('Create the table with this many regions if it is absent.'),
  minTableSplitPoint: name.default('aaaaaa').describe('The first split point of a new table.'),
  maxTableSplitPoint: name.default('zzzzzz').describe('The last split point of a new table.'),
  maxVersions: count(2 ** 31 - 1)
    .default(1)
    .describe("How many versions a new table's families keep."),
});

export type HBaseConnection = z.output<typeof connectionOptions>;
export type ReadOptions = z.output<typeof readOptions>;
export type WriteOptions = z.output<typeof writeOptions>;
