/**
 * Runs a `sql` step's query on Hive or Spark, with files in the connection's staging: `sql-ID/PLAN/TABLE/PIECE.EXT` for
 * its inputs, and `sql-ID/result-ATTEMPT/` for its result.
 */

import { LadingError, located } from '../../../core/errors.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import type { Store } from '../../../storage/store.ts';
import type { Staged } from '../../kit/contract.ts';
import type { InputTable, QueryEngine, QueryRequest, QueryResult } from '../../kit/query-engine.ts';
import { type HiveSession, withSession } from '../client/session.ts';
import { openStaging, quoteLocation, stepFolder } from '../client/staging.ts';
import { quoteName } from '../hiveql/quote.ts';
import type { HiveConnection } from '../options.ts';
import type { Compiled, Dialect } from './dialect.ts';
import { hiveDialect } from './hive-dialect.ts';
import { inspectQuery, onlyQuery, withDefinitions } from './query-text.ts';
import { sparkDialect } from './spark-dialect.ts';

type Request = QueryRequest<HiveConnection>;

const DIALECTS: Readonly<Record<'hive' | 'spark', Dialect>> = { hive: hiveDialect, spark: sparkDialect };

export interface EngineState {
  readonly dialect: keyof typeof DIALECTS;
  readonly tables: readonly InputTable[];
  /** The folder of the inputs. It names the plan, so that rows staged for an abandoned one lie elsewhere. */
  readonly inputs: string;
}

export interface StagedFile {
  readonly path: string;
  readonly size: number;
}

/** The session is ended afterwards, and its tables and settings with it. */
function withOwnSession<T>({ connection, context }: Request, work: (session: HiveSession) => Promise<T>): Promise<T> {
  return withSession(connection, { signal: context.signal }, (session) => {
    session.discard();
    return work(session);
  });
}

/**
 * A step's name is defined by WITH. As the name of a temporary table, it would also hide Hive's own table of that
 * name from `database.name` and from views. With no `store`, every table is empty.
 */
async function compile(
  session: HiveSession,
  { connection, context, options }: Request,
  state: EngineState,
  store?: Store,
): Promise<Compiled<unknown>> {
  const dialect = DIALECTS[state.dialect];
  const query = onlyQuery(dialect.bind(options.query, context.params));
  await dialect.configure?.(session, connection);
  const definitions: string[] = [];
  for (const [i, { name, schema, rows }] of state.tables.entries()) {
    const table = `lading_${context.id}_${context.attempt}_${i}`;
    try {
      const columns = schema.map((field, column) => `c${column} as ${quoteName(field.name)}`);
      definitions.push(`${quoteName(name)} as (select ${columns.join(', ')} from ${table})`);
      const location = store && rows > 0 ? quoteLocation(store, `${state.inputs}/${i}`) : undefined;
      await dialect.mount(session, table, schema, location);
    } catch (error) {
      throw located(`Table "${name}"`, error);
    }
  }
  return dialect.compile(session, withDefinitions(query, definitions));
}

/** The engine reads whatever is in a folder, so it would take a missing file for fewer rows. */
async function checkInputs(
  store: Store,
  folder: string,
  files: readonly StagedFile[],
  signal: AbortSignal,
): Promise<void> {
  const listed = await store.list(folder, { signal, recursive: true });
  const found = new Map(listed.map(({ path, size }) => [path, size]));
  const lost = files.find(({ path, size }) => found.get(path) !== size);
  if (!lost) return;
  const fix = "If that happens again, set the connection's staging to a place that all workers share.";
  throw new LadingError('Restart', `The staged file ${store.address(lost.path)} is gone or has changed. ${fix}`);
}

export const hiveEngine: QueryEngine<HiveConnection, EngineState, StagedFile> = {
  inspect: inspectQuery,

  async begin(request, tables): ReturnType<QueryEngine<HiveConnection, EngineState>['begin']> {
    const { connection, context } = request;
    quoteLocation(await openStaging(connection, context), '');
    return withOwnSession(request, async (session) => {
      const dialect = (await session.isSpark()) ? 'spark' : 'hive';
      const state = { dialect, tables, inputs: `${stepFolder('sql', context.id)}/${context.attempt}` } as const;
      const { schema } = await compile(session, request, state);
      const { name, extension } = DIALECTS[dialect];
      const staged =
        tables.length > 0 ? `, with ${tables.map((table) => table.name).join(', ')} staged as ${extension}` : '';
      return { state, schema, summary: `on ${name}${staged}` };
    });
  },

  /** All attempts at a piece write the same rows under one name, and the first to finish wins. So none is read twice. */
  async stage({ connection, context }, state, table, split): Promise<Staged<StagedFile>> {
    const { signal } = context;
    const dialect = DIALECTS[state.dialect];
    const store = await openStaging(connection, context);
    const path = `${state.inputs}/${table}/${split.index}.${dialect.extension}`;
    const content = dialect.encode(state.tables[table].schema, split, context, store.localPath() === undefined);
    await store.write(path, content, { signal, ifAbsent: true });
    const size = (await store.stat(path, { signal }))?.size;
    if (size === undefined) throw new LadingError('Transient', `The staged file ${store.address(path)} was removed.`);
    return { rows: await dialect.rowsInFile(store, path, size, signal), receipt: { path, size } };
  },

  async continue(request, state, files): Promise<QueryResult<unknown>> {
    const { connection, context } = request;
    const store = await openStaging(connection, context);
    await checkInputs(store, state.inputs, files, context.signal);
    const result = await withOwnSession(request, async (session) => {
      const query = await compile(session, request, state, store);
      return query.run(store, `${stepFolder('sql', context.id)}/result-${context.attempt}`, context);
    });
    await checkInputs(store, state.inputs, files, context.signal);
    return result;
  },

  async *read({ connection, context }, state, schema, split): AsyncIterable<Batch> {
    yield* DIALECTS[state.dialect].read(await openStaging(connection, context), split, schema, context);
  },

  async cleanUp({ connection, context }): Promise<void> {
    if (connection.staging === undefined || context.dryRun) return;
    await (await context.openStore(connection.staging)).remove(stepFolder('sql', context.id), {
      signal: context.signal,
    });
  },
};
