/**
 * Carries a few rows to Hive inside the statement, for a connection with no staging. They go as one string, a row to a
 * line, since Hive compiles a literal for each cell very slowly and has none for an empty list.
 */

import { LadingError } from '../../../core/errors.ts';
import { type DataType, fieldsOf, type Schema } from '../../../data/types/types.ts';
import { formatValue } from '../../../data/values/value-text.ts';
import { rowsOf, type Value } from '../../../data/values/values.ts';
import { type Seal, writeSealed } from '../../../storage/seal.ts';
import { readText } from '../../../storage/store.ts';
import type { HiveSession } from '../client/session.ts';
import { NOT_VECTORIZED } from '../client/vectorization.ts';
import { quoteString } from '../hiveql/quote.ts';
import { hasKind, isNested, toHiveType } from '../type-map.ts';
import type { Layout } from './layout.ts';
import {
  type Carrier,
  checkUnchanged,
  type HiveWrite,
  type Mounted,
  stagedSchema,
  temporaryTable,
} from './staged-rows.ts';
import { columnList } from './table-ddl.ts';

const MOST_ROWS = 10_000;
const MOST_BYTES = 4 << 20;
const FOLDER = 'hive-values';
const NULL_CELL = '!';

/** Hive's vectorized casts from text are separate code, which takes shortcuts with doubles. */
const SETTINGS = NOT_VECTORIZED;

function needsStaging(cause: string): LadingError {
  const fix = 'Set staging on the connection to a folder or address that both the worker and Hive can reach.';
  return new LadingError(
    'Invalid',
    `The connection has no staging, so rows go inside the statement, and ${cause}. ${fix}`,
  );
}

async function checkValuesFit({ rows }: HiveWrite, layout: Layout): Promise<void> {
  if (rows > MOST_ROWS) throw needsStaging(`${rows} rows are more than the ${MOST_ROWS} that it takes`);
  const union = layout.columns.find(({ type }) => hasKind(type, 'union'));
  if (union && rows > 0) throw needsStaging(`it cannot hold the union in column "${union.name}"`);
}

function leafText(type: DataType, value: Exclude<Value, null>): string {
  return type.kind === 'binary' ? Buffer.from(value as Uint8Array).toString('base64') : formatValue(type, value);
}

/** Cells between commas, with strings in base64. */
function flatLine(schema: Schema, row: readonly Value[]): string {
  const cell = (value: Value, i: number): string => {
    if (value === null) return NULL_CELL;
    return typeof value === 'string' ? Buffer.from(value).toString('base64') : leafText(schema[i].type, value);
  };
  return row.map(cell).join(',');
}

function flatColumn({ name, type }: Schema[number], i: number): string {
  const cell = `if(cells[${i}] = '${NULL_CELL}', null, cells[${i}])`;
  if (type.kind === 'binary') return `unbase64(${cell}) ${name}`;
  const text = type.kind === 'string' ? `decode(unbase64(${cell}), 'UTF-8')` : cell;
  return `${type.kind === 'boolean' ? `${text} = 'true'` : `cast(${text} as ${toHiveType(type, name)})`} ${name}`;
}

/** JSON with every leaf a string, since Hive reads a bare number through a double. */
function jsonText(type: DataType, value: Value): string {
  if (value === null) return 'null';
  if (!isNested(type)) return JSON.stringify(leafText(type, value));
  const parts = value as readonly Value[];
  if (type.kind === 'list') return `[${parts.map((item) => jsonText(type.item, item)).join(',')}]`;
  const members =
    type.kind === 'map'
      ? (parts as readonly Value[][]).map(([key, item]) => `${jsonText(type.key, key)}:${jsonText(type.value, item)}`)
      : fieldsOf(type).map((field, i) => `${JSON.stringify(field.name)}:${jsonText(field.type, parts[i])}`);
  return `{${members.join(',')}}`;
}

function isFlat(schema: Schema): boolean {
  return !schema.some(({ type }) => isNested(type));
}

/** No function makes a nested value from text, so a job writes the lines to a table, which is then read as JSON. */
async function mountJson(session: HiveSession, request: HiveWrite, schema: Schema, lines: string): Promise<Mounted> {
  if (await session.isHive3()) throw needsStaging('Hive 3 cannot read nested values from there');
  const table = temporaryTable(request);
  const stored = "stored as textfile tblproperties ('transactional'='false')";
  await session.execute(`create temporary table ${table} (line string) ${stored}`, { undone: true });
  await session.execute(`insert into table ${table} ${lines}`, { settings: { 'hive.stats.autogather': 'false' } });
  await session.execute(`alter table ${table} replace columns (${columnList(schema)})`);
  await session.execute(`alter table ${table} set serde 'org.apache.hadoop.hive.serde2.JsonSerDe'`);
  return { query: `select * from ${table}`, settings: SETTINGS };
}

export const valueCarrier: Carrier = {
  summary: 'SQL values',
  singleSplit: true,
  check: checkValuesFit,

  async stage({ context }, { layout }, batches): Promise<Seal> {
    const schema = stagedSchema(layout);
    const line = isFlat(schema)
      ? (row: Value[]) => flatLine(schema, row)
      : (row: Value[]) => jsonText({ kind: 'struct', fields: schema }, row);
    const lines: string[] = [];
    let bytes = 0;
    for await (const batch of batches) {
      for (const row of rowsOf(batch)) {
        lines.push(line(row));
        bytes += Buffer.byteLength(lines[lines.length - 1]) + 1;
        if (bytes > MOST_BYTES)
          throw needsStaging(`these rows are larger than the ${MOST_BYTES >> 20} MiB that it takes`);
      }
    }
    return writeSealed(context.scratch, `${FOLDER}/${context.attempt}`, [Buffer.from(lines.join('\n'))], context);
  },

  async mount(session, request, { layout }, receipts): Promise<Mounted> {
    const { scratch, signal } = request.context;
    const pieces: string[] = [];
    for (const { attempt, seal } of receipts) {
      await checkUnchanged(request, scratch, `${FOLDER}/${attempt}`, seal);
      pieces.push(await readText(scratch, `${FOLDER}/${attempt}`, { signal }));
    }
    // Hive folds a split of constants into a list of literals, which `rand` prevents.
    const text = `if(rand() < 2, ${quoteString(pieces.join('\n'))}, null)`;
    const lines = `select explode(split(${text}, '\\n')) line`;
    const schema = stagedSchema(layout);
    if (!isFlat(schema)) return mountJson(session, request, schema, lines);
    const cells = `select split(line, ',') cells from (${lines}) a`;
    return { query: `select ${schema.map(flatColumn).join(', ')} from (${cells}) b`, settings: SETTINGS };
  },

  remove: ({ context }) => context.scratch.remove(FOLDER, { signal: context.signal }),
};
