import { connectionName, saveMode, z } from 'lading/connector';

export const connectionOptions = z.strictObject({
  url: z
    .string()
    .regex(/^postgres(ql)?:\/\//, 'Expected a URL such as postgres://user@host:5432/database')
    .meta({
      secret: true,
      description: 'The server, the user and the database. It may hold the password and sslmode.',
    }),
  workSchema: z
    .string()
    .min(1)
    .default('public')
    .describe('Where staging tables and the ledger are kept. All who write to a table must use the same.'),
});

const table = z
  .string()
  .min(1)
  .describe('The table, as name or schema.name, in its exact case. The default schema is public.');

export const readOptions = z.strictObject({
  connection: connectionName,
  table,
  splitBy: z
    .string()
    .min(1)
    .optional()
    .describe("The column whose ranges are read in parallel. Default: the primary key's first."),
  splits: z.int().min(1).max(1000).default(8).describe('How many ranges to read. Rows whose key is NULL are one more.'),
});

export const writeOptions = z.strictObject({
  connection: connectionName,
  table,
  mode: saveMode.default('errorIfExists'),
});

export type Connection = z.output<typeof connectionOptions>;
export type ReadOptions = z.output<typeof readOptions>;
export type WriteOptions = z.output<typeof writeOptions>;
