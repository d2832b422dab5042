/** Queries on Spark's Thrift server, from Spark 3.4 on. Rows go in and come out as Parquet. */
import { LadingError } from '../../../core/errors.ts';
import type { QueryResult } from '../../kit/query-engine.ts';
import type { HiveSession } from '../client/session.ts';
import { quoteLocation } from '../client/staging.ts';
import { parseUrl } from '../client/url.ts';
import { bindParams } from '../hiveql/bind.ts';
import { byPosition, type Compiled, type Dialect } from './dialect.ts';
import { encodeForSpark, storedSchema } from './spark-input.ts';
import { openFile, readResult, type SparkSplit, splitResult } from './spark-result.ts';
import { outgoing, sparkLiteral, toSparkType } from './spark-types.ts';

/** A connection's settings may change these. */
const DEFAULTS = { 'spark.sql.session.timeZone': 'UTC', 'spark.sql.ansi.enabled': 'true' };
/** Exact values rest on these. */
const REQUIRED = {
  'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
  'spark.sql.parquet.datetimeRebaseModeInWrite': 'CORRECTED',
  'spark.sql.parser.escapedStringLiterals': 'false',
  'spark.sql.files.ignoreMissingFiles': 'false',
  'spark.sql.files.ignoreCorruptFiles': 'false',
  'spark.sql.debug.maxToStringFields': '1000000',
};

/** What Spark says of a value, as against a file, a task or the cluster. */
const ABOUT_VALUES =
  /SQLSTATE: (?:2[123]|P0)|CAST|OVERFLOW|DIVIDE|OUT_OF_|CANNOT_PARSE|MAP_KEY|INDEX|USER_RAISED|MALFORMED/;

/** While a query runs, Spark's messages quote the values that it failed on. So only the error's name is kept. */
function sparkError(error: unknown, isRunning: boolean): unknown {
  if (!(error instanceof LadingError) || !/^Hive[: ]/.test(error.message)) return error;
  const { kind, code, message } = error;
  const name = /\[([A-Z][A-Z_.\d]+)\]/.exec(message)?.[1];
  if (!isRunning || name === undefined) return new LadingError(kind, message.replace(/^Hive/, 'Spark'), { code });
  const rest = "The rest of its message may quote a row, so it is only in Spark's log.";
  return new LadingError(ABOUT_VALUES.test(message) ? 'BadData' : kind, `Spark failed with ${name}. ${rest}`, { code });
}

async function describeResult(session: HiveSession, query: string): Promise<{ name: string; text: string }[]> {
  const rows = await session.rows(`describe query ${query}`).catch((error) => {
    throw sparkError(error, false);
  });
  const columns = rows.map(([name, text]) => ({ name: name ?? '', text: text ?? '' }));
  const names = columns.map(({ name }) => name.toLowerCase());
  const twice = columns.find((_, i) => names.indexOf(names[i]) !== i);
  if (twice) throw new LadingError('Invalid', `The query has two columns named "${twice.name}". Rename one with AS.`);
  return columns;
}

export const sparkDialect: Dialect<SparkSplit> = {
  name: 'Spark',
  extension: 'parquet',
  bind: (query, params) => bindParams(query, params, sparkLiteral),
  encode: (schema, split, { allowLoss }) => encodeForSpark(schema, split, allowLoss),
  rowsInFile: async (store, path, size, signal) => (await openFile(store, path, size, signal)).rows,

  /** Spark ignores settings that come with a statement. */
  async configure(session, connection): Promise<void> {
    const own = { ...parseUrl(connection.url).settings, ...connection.settings };
    const defaults = Object.entries(DEFAULTS).filter(([key]) => !Object.hasOwn(own, key));
    for (const [key, value] of [...defaults, ...Object.entries(REQUIRED)]) await session.execute(`set ${key}=${value}`);
  },

  async mount(session, table, schema, location): Promise<void> {
    const columns = byPosition(storedSchema(schema)).map(({ name, type }) => [name, toSparkType(type)]);
    const nulls = columns.map(([name, type]) => `cast(null as ${type}) ${name}`);
    const declared = columns.map((column) => column.join(' '));
    const definition =
      location === undefined
        ? `as select ${nulls.join(', ')} where false`
        : `(${declared.join(', ')}) using parquet options (path ${location}, datetimeRebaseMode 'CORRECTED')`;
    await session.execute(`create temporary view ${table} ${definition}`).catch((error) => {
      throw sparkError(error, false);
    });
  },

  async compile(session, query): Promise<Compiled<SparkSplit>> {
    const columns = (await describeResult(session, query)).map(({ name, text }, i) => ({
      name,
      ...outgoing(name, `c${i}`, text),
    }));
    const schema = columns.map(({ name, type }) => ({ name, type }));
    const list = columns.map(({ expression }, i) => `${expression} as c${i}`).join(', ');
    const select = `select ${list} from (${query}) lading_query (${columns.map((_, i) => `c${i}`).join(', ')})`;
    return {
      schema,
      async run(store, folder, { signal }): Promise<QueryResult<SparkSplit>> {
        const target = `directory ${quoteLocation(store, folder)} using parquet options (compression 'snappy')`;
        await session.execute(`insert overwrite ${target} ${select}`).catch((error) => {
          throw sparkError(error, true);
        });
        return { schema, splits: await splitResult(store, folder, signal) };
      },
    };
  },

  read: (store, split, schema, { signal }) => readResult(store, split, schema, signal),
};
