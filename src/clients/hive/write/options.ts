import { z } from 'zod';
import { connectionName, name, names, saveMode } from '../../../core/fields.ts';

export const settings = z.record(name, z.union([z.string(), z.number(), z.boolean()]).transform(String));

const shared = {
  connection: connectionName,
  table: name.describe('The table, as name or database.name. A missing one is created, as transactional ORC.'),
  partitionBy: names.optional().describe('The partition columns of a new table. An existing table must have the same.'),
  schemaDrift: z
    .enum(['fail', 'addColumns'])
    .default('fail')
    .describe('What to do when the rows have columns that the table lacks.'),
  missingColumns: z
    .enum(['fail', 'allow'])
    .default('fail')
    .describe(
      'What to do when the table has columns that the rows lack. With allow, new rows get their DEFAULT, or else NULL.',
    ),
  settings: settings.optional().describe('Hive settings for the statements that load the rows.'),
};

export const writeOptions = z.strictObject({
  ...shared,
  mode: saveMode.default('errorIfExists'),
  partition: z
    .record(name, z.union([z.string(), z.int(), z.boolean()]).transform(String))
    .optional()
    .describe('Partition columns that have one value for all the rows. The others take their values from the rows.'),
  writeMode: z
    .enum(['staged', 'direct'])
    .default('staged')
    .describe("staged has HiveServer2 load the rows; direct writes the table's files, and skips Hive's authorization."),
});
export type WriteOptions = z.output<typeof writeOptions>;

export const mergeOptions = z.strictObject({
  ...shared,
  on: names
    .refine((keys) => keys.length > 0, 'Name at least one key column.')
    .describe('The key columns. A row replaces the rows with its key, or else is added.'),
  deleteFlag: name.optional().describe('A boolean column, not stored. Where it is true, the key is deleted.'),
});
export type MergeOptions = z.output<typeof mergeOptions>;

/** The options of either step, so that what they share is written once. */
export type AnyWriteOptions = Pick<WriteOptions & MergeOptions, keyof typeof shared> &
  Partial<WriteOptions & MergeOptions>;
