/** SHC's catalog: which table to use, and how its keys and cells map to columns. */
import { z } from 'zod';
import { LadingError, located } from '../../../core/errors.ts';
import { suggest } from '../../../core/nearest.ts';
import type { Field } from '../../../data/types/types.ts';
import { MAX_KEY_BYTES } from '../client/keys.ts';
import { DEFAULT_NAMESPACE, splitTableName, tableName } from '../client/table-name.ts';
import { avroCoder } from '../coders/avro.ts';
import { type CoderName, isMap, type Layout, parseLayout, typeOf } from '../type-map.ts';

export interface Column extends Field, Layout {
  readonly family: string;
  readonly qualifier: string;
}

export interface KeyPart extends Column {
  /** Undefined if it varies. Then a zero byte ends the part, unless it is the last. */
  readonly width: number | undefined;
}

export interface Catalog {
  readonly table: string;
  /** In the catalog's order, key parts included. */
  readonly schema: readonly Field[];
  /** In the key's order. */
  readonly key: readonly KeyPart[];
  /** The columns that are not part of the key. */
  readonly columns: readonly Column[];
}

/** A catalog's JSON, with the names of its columns in their written order, which an object does not always keep. */
export interface CatalogJson {
  readonly value: unknown;
  readonly columnNames?: readonly string[] | undefined;
}

const KEY_FAMILY = 'rowkey';
const CODERS = ['PrimitiveType', 'Phoenix'] as const;
const MAX_FAMILY_BYTES = 127;

const textOrNumber = z.union([z.string(), z.number()]).transform(String);

const columnJson = z.strictObject({
  cf: z.string().default(KEY_FAMILY),
  col: textOrNumber,
  type: z.string().optional(),
  length: textOrNumber.optional(),
  avro: z.string().optional(),
  coder: z.string().optional(),
  serdes: z.undefined('a serdes class runs in a JVM. Read the column as binary.').optional(),
});
type ColumnJson = z.output<typeof columnJson>;

const tableJson = z.strictObject({
  name: textOrNumber,
  namespace: z.string().optional(),
  version: textOrNumber.default('1.0'),
  tableCoder: z.string().optional(),
});

const catalogJson = z.object({ table: z.unknown(), rowkey: z.string(), columns: z.record(z.string(), z.unknown()) });

function fault(key: string, reason: string): LadingError {
  return new LadingError('Invalid', `The catalog's ${key}: ${reason}`);
}

function at<T>(key: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw located(`The catalog's ${key}`, error);
  }
}

function parseObject<Shape extends z.ZodObject>(shape: Shape, value: unknown, path: string[]): z.output<Shape> {
  const result = shape.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const issue = result.error.issues.find(({ code }) => code === 'unrecognized_keys') ?? result.error.issues[0];
  if (issue.code === 'unrecognized_keys') {
    const [key] = issue.keys;
    throw fault([...path, key].join('.'), `there is no such key. ${suggest(key, Object.keys(shape.shape))}`);
  }
  const key = [...path, ...issue.path].join('.') || 'JSON';
  throw fault(key, issue.input === undefined ? 'it is missing.' : issue.message);
}

function parseCoderName(name: string, key: string): CoderName {
  const known = CODERS.find((coder) => coder === name);
  if (known) return known;
  throw fault(
    key,
    `"${name}" is not PrimitiveType or Phoenix. A coder class runs in a JVM, and Avro is set per column.`,
  );
}

function parseTable(value: unknown): { table: string; coder: CoderName } {
  const { name, namespace, version, tableCoder } = parseObject(tableJson, value, ['table']);
  if (!/^\d+(\.\d+)?$/.test(version)) throw fault('table.version', 'write it like "1.0" or "2.0".');
  if (Number(version) >= 2 && tableCoder === undefined) {
    throw fault('table.tableCoder', 'it is missing, and required from version 2.0 on. Use PrimitiveType or Phoenix.');
  }
  const parts = namespace === undefined || namespace === DEFAULT_NAMESPACE ? splitTableName(name) : { namespace, name };
  at('table.namespace', () => tableName(parts.namespace, 't'));
  return {
    table: at('table.name', () => tableName(parts.namespace, parts.name)),
    coder: parseCoderName(tableCoder ?? 'PrimitiveType', 'table.tableCoder'),
  };
}

function parseAvro(name: string, schemas: Readonly<Record<string, unknown>>): Layout {
  if (!Object.hasOwn(schemas, name)) {
    throw new LadingError('Invalid', `no Avro schema is named "${name}". Give it under the option avroSchemas.`);
  }
  return { coder: avroCoder(schemas[name]), byQualifier: false, byVersion: false };
}

function parseColumn(name: string, json: ColumnJson, coder: CoderName, schemas: Record<string, unknown>): Column {
  const key = `columns.${name}`;
  const { cf, col, type, avro } = json;
  if (!/^[^.:/\\\p{Cc}][^:/\\\p{Cc}]*$/u.test(cf) || Buffer.byteLength(cf) > MAX_FAMILY_BYTES) {
    throw fault(`${key}.cf`, 'a family has 1 to 127 bytes, no colon, slash or control character, and no dot first.');
  }
  let layout: Layout;
  if (avro !== undefined) layout = at(`${key}.avro`, () => parseAvro(avro, schemas));
  else if (type === undefined) throw fault(`${key}.type`, 'it is missing. Give a type, or an Avro schema in "avro".');
  else if (json.coder !== undefined && parseCoderName(json.coder, `${key}.coder`) !== coder) {
    throw fault(`${key}.coder`, `it differs from the table's coder, ${coder}. Set table.tableCoder in its place.`);
  } else layout = at(`${key}.type`, () => parseLayout(type, coder));
  if (isMap(layout) && cf === KEY_FAMILY) throw fault(`${key}.type`, 'a part of the key cannot be a map.');
  if (layout.byQualifier && col !== '') throw fault(`${key}.col`, 'a map of a whole family needs "col": "".');
  return { name, type: typeOf(layout), family: cf, qualifier: col, ...layout };
}

function partWidth({ name, coder }: Column, length: string | undefined): number | undefined {
  if (length === undefined || length === '-1') return coder.width;
  const width = Number(length);
  if (!/^[1-9]\d*$/.test(length) || width > MAX_KEY_BYTES || (coder.width ?? width) !== width) {
    throw fault(`columns.${name}.length`, `it must be ${coder.width ?? `a number of bytes, up to ${MAX_KEY_BYTES}`}.`);
  }
  return width;
}

function parseKey(rowkey: string, candidates: Column[], lengths: Map<string, ColumnJson>, coder: CoderName): KeyPart[] {
  const names = rowkey.split(':');
  const key = names.map((name, index): KeyPart => {
    const column = candidates.find(({ qualifier }) => qualifier === name);
    if (!column || names.indexOf(name) !== index) {
      const known = candidates.map(({ qualifier }) => qualifier);
      const missing = `no column has "cf": "rowkey" and "col": "${name}". ${suggest(name, known)}`;
      throw fault('rowkey', column ? `it names "${name}" twice.` : missing);
    }
    const json = lengths.get(column.name);
    const width = partWidth(column, json?.length);
    if (names.length === 1) return { ...column, width: column.coder.width };
    if (json?.avro !== undefined) throw fault(`columns.${column.name}.avro`, 'only a key of one part can be Avro.');
    if (width === undefined && index < names.length - 1 && coder !== 'Phoenix') {
      throw fault(`columns.${column.name}.length`, 'it is missing. Only the last part of a key may vary in width.');
    }
    return { ...column, width };
  });
  const unused = candidates.find(({ name }) => !key.some((part) => part.name === name));
  if (unused) throw fault(`columns.${unused.name}.cf`, `it is "rowkey", but the key "${rowkey}" has no such part.`);
  return key;
}

/** Only the table's name, for a caller that has no Avro schemas. */
export function parseCatalogTable({ value }: CatalogJson): string {
  return parseTable(parseObject(catalogJson, value, []).table).table;
}

/** `avroSchemas` holds parsed JSON, by the names that columns give in `avro`. */
export function parseCatalog(json: CatalogJson, avroSchemas: Record<string, unknown> = {}): Catalog {
  const top = parseObject(catalogJson, json.value, []);
  const { table, coder } = parseTable(top.table);
  const names = json.columnNames ?? Object.keys(top.columns);
  const seen = new Set<string>();
  const entries = new Map<string, ColumnJson>();
  for (const name of names) {
    if (name === '' || seen.has(name.toLowerCase())) {
      throw fault(`columns.${name}`, 'each column needs a name of its own, whatever the letter case.');
    }
    seen.add(name.toLowerCase());
    entries.set(name, parseObject(columnJson, top.columns[name], ['columns', name]));
  }
  const all = [...entries].map(([name, entry]) => parseColumn(name, entry, coder, avroSchemas));
  const parts = all.filter(({ family }) => family === KEY_FAMILY);
  return {
    table,
    schema: all.map(({ name, type }) => ({ name, type })),
    key: parseKey(top.rowkey, parts, entries, coder),
    columns: all.filter(({ family }) => family !== KEY_FAMILY),
  };
}

export function familiesOf(columns: readonly Column[]): string[] {
  return [...new Set(columns.map(({ family }) => family))];
}

/** A column as errors name it. */
export function describeColumn({ name, family, qualifier }: Column): string {
  return family === KEY_FAMILY ? `key part "${name}"` : `column "${name}" (${family}:${qualifier})`;
}
