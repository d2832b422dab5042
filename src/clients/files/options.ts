import { z } from 'zod';
import { duration, name, names, saveMode } from '../../core/fields.ts';

const format = z.enum(['csv', 'jsonl', 'parquet', 'orc']);
export type Format = z.output<typeof format>;

const delimiter = z
  .string()
  .transform((text) => (text === '\\t' ? '\t' : text))
  .refine(
    (text) => Buffer.byteLength(text) === 1 && !/["\r\n]/.test(text),
    'Expected one ASCII character, such as ; or \\t',
  );

const mark = z.string().regex(/^[!-~]?$/, 'Expected one ASCII character, or an empty string for none');

export const readOptions = z.strictObject({
  path: name.describe('A file, a folder or a glob.'),
  format: format.optional().describe('Default: from the extension. jsonl also reads JSON arrays.'),
  schema: z
    .record(name, name)
    .optional()
    .describe('Types by column name, such as `id: string`. Other columns are inferred.'),
  inferSchema: z
    .boolean()
    .default(true)
    .describe('If false, the columns are just those of `schema`. With no `schema`, they are all text.'),
  partitionBy: names.optional().describe('The column=value folders that become columns. Default: all of them.'),
  fileColumn: name.optional().describe("Adds a column of this name with the path of each row's file."),
  modifiedColumn: name
    .optional()
    .describe("Adds a column of this name with the time, in UTC, when each row's file last changed."),
  allowEmpty: z.boolean().default(false).describe('If no file matches, give no rows in place of an error.'),
  ignoreTableFormat: z
    .boolean()
    .default(false)
    .describe('Read the files of a Delta Lake, Iceberg, Hudi or transactional Hive table as they are, with no check.'),
  maxFileAge: duration.default('7d').describe('Streams: how far behind the newest file an unread one may be dated.'),
  splitBytes: z
    .int()
    .positive()
    .default(64 << 20)
    .describe('About how many bytes of files one activity reads.'),
  encoding: name
    .optional()
    .describe('CSV and JSON: the character set, such as utf-8, windows-1251 or shift_jis. Default: detected.'),
  delimiter: delimiter.optional().describe('CSV: what separates fields. Default: detected among , ; | and tab.'),
  quote: mark.default('"').describe('CSV: what encloses a field. An empty string turns quoting off.'),
  escape: mark
    .optional()
    .describe('CSV: what comes before a quote inside quotes, such as \\. Default: the quote is doubled.'),
  comment: mark.optional().describe('CSV: lines that start with this character are skipped.'),
  header: z.boolean().optional().describe('CSV: whether the first row names the columns. Default: true.'),
  skipRows: z.int().nonnegative().optional().describe('CSV: how many lines come before the table. Default: detected.'),
  trim: z
    .boolean()
    .optional()
    .describe('CSV: drop spaces around unquoted text. Default: only a space that follows every delimiter.'),
  nullValue: names.optional().describe('CSV: unquoted text that means NULL, besides an empty field.'),
  keepEmptyRows: z.boolean().default(false).describe('CSV: keep rows with no values, as rows of NULL.'),
  raggedRows: z
    .enum(['error', 'pad', 'truncate'])
    .default('pad')
    .describe('CSV: pad fills short rows with NULL and refuses long ones; truncate also drops extra fields.'),
  decimal: z.enum(['.', ',']).optional().describe('CSV: the decimal mark. Default: detected for each column.'),
  dateFormat: name.optional().describe('CSV and JSON: the pattern of dates that are not ISO 8601, such as dd/MM/yyyy.'),
});
/** `only` is set by a stream, to the listed paths of one batch. */
export type ReadOptions = z.output<typeof readOptions> & { readonly only?: readonly string[] };

export const writeOptions = z.strictObject({
  path: name.describe("One file if it ends in a format's extension, and else a folder of parts."),
  format: format.optional().describe('Default: from the extension, and parquet for a folder.'),
  mode: saveMode.default('errorIfExists'),
  partitionBy: names.optional().describe('Columns whose values become column=value folders.'),
  partitionOverwrite: z
    .enum(['static', 'dynamic'])
    .default('static')
    .describe('What overwrite replaces: static, the whole folder; dynamic, only the partitions that get rows.'),
  maxPartitions: z.int().min(1).optional().describe('The most partitions that one write may touch. Default 100,000.'),
  schemaDrift: z
    .enum(['fail', 'addColumns'])
    .optional()
    .describe('What to do when the rows have columns that the folder lacks. Default: add them, with a warning.'),
  missingColumns: z
    .enum(['fail', 'allow'])
    .optional()
    .describe('What to do when the folder has columns that the rows lack. Default: allow it, with a warning.'),
  compression: z
    .enum(['none', 'gzip', 'zlib', 'snappy', 'zstd'])
    .optional()
    .describe(
      'CSV and JSON Lines: none or gzip. Parquet: none, snappy, gzip or zstd. ORC: none, zlib, snappy or zstd.',
    ),
  delimiter: delimiter.optional().describe('CSV: what separates fields. Default: a comma, or a tab for .tsv.'),
  header: z.boolean().default(true).describe('CSV: write the column names first.'),
  nullValue: z
    .string()
    .regex(/^[^"\r\n]*$/, 'Expected text with no quote or line break')
    .optional()
    .describe('CSV: the text for NULL, such as \\N. Default: an empty field.'),
  escapeFormulas: z
    .boolean()
    .default(false)
    .describe("CSV: put ' before text that starts with = + - or @, so that a spreadsheet does not run it."),
  bom: z.boolean().default(false).describe('CSV: start with a byte-order mark, by which Excel knows UTF-8.'),
});
export type WriteOptions = z.output<typeof writeOptions>;
