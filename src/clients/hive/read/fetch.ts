/** Reads rows through HiveServer2's own connection. */
import { randomBytes } from 'node:crypto';
import { LadingError, located } from '../../../core/errors.ts';
import type { DataType, Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import type { HiveSession } from '../client/session.ts';
import { quoteName } from '../hiveql/quote.ts';
import { asText, holds, isNested, mayLackColumnType } from '../type-map.ts';
import { runsWithoutJob } from './explain.ts';

export interface Fetch {
  readonly sql: string;
  /** Of the statement's result. */
  readonly schema: Schema;
  readonly settings?: Readonly<Record<string, string>> | undefined;
}

/** Hive prints binary inside a nested value as if it were text, with no quotes. */
export function canFetch(type: DataType): boolean {
  return !holds(type, (inner) => inner.kind === 'binary');
}

/** What to select. Beside a nested value, each column needs a type that a temporary table can have. */
export function fetchExpressions(schema: Schema): string[] {
  const mayNeedTable = schema.some(({ type }) => isNested(type));
  return schema.map(({ name, type }) => {
    const column = quoteName(name);
    // Only a dry run gets here with such a column, and samples it as NULL.
    if (!canFetch(type)) return `cast(null as string) ${column}`;
    return mayNeedTable && mayLackColumnType(type) ? `${asText(column, type)} ${column}` : column;
  });
}

/** Keeps a plan that needed no job when it was explained from needing one once the table has grown. */
const STAY_WITHOUT_JOB = { 'hive.fetch.task.conversion.threshold': '-1' };
const EXACT_FORMAT =
  "row format serde 'org.apache.hadoop.hive.serde2.lazybinary.LazyBinarySerDe' stored as sequencefile";

/**
 * A job hands its result over as delimited text, in which `['']` becomes `[]`, and `[NULL]` and a struct of one NULL
 * become NULL. So its nested values go through a temporary table in a binary format, which ends with the session.
 */
async function throughTemporaryTable(session: HiveSession, { sql, settings }: Fetch): Promise<string> {
  const table = `lading_fetch_${randomBytes(8).toString('hex')}`;
  try {
    await session.execute(`create temporary table ${table} ${EXACT_FORMAT} as ${sql}`, { settings });
  } catch (error) {
    const denied = error instanceof LadingError && /permission|access|void/i.test(error.message);
    throw denied
      ? located('Fetching nested values exactly needs a temporary table, or else readMode: staged', error)
      : error;
  }
  return `select * from ${table}`;
}

/** A `sample` may change nothing in Hive, and need not be exact. */
export async function* fetchRows(session: HiveSession, fetch: Fetch, sample: boolean): AsyncIterable<Batch> {
  let { sql, settings } = fetch;
  if (!sample && fetch.schema.some(({ type }) => isNested(type))) {
    if (!(await runsWithoutJob(session, sql, settings))) {
      sql = await throughTemporaryTable(session, fetch);
      settings = { ...settings, 'hive.fetch.task.conversion': 'more' };
    }
    settings = { ...settings, ...STAY_WITHOUT_JOB };
  }
  yield* (await session.query(sql, { settings, schema: fetch.schema })).batches;
}
