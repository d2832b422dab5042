import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { LadingError } from '../core/errors.ts';
import type { Loss } from '../core/fields.ts';
import { suggest } from '../core/nearest.ts';
import { getParam, type Params } from '../core/params.ts';
import { formatType, sameType } from '../data/types/type-text.ts';
import type { Schema } from '../data/types/types.ts';
import type { Batch } from '../data/vectors/vector.ts';
import { openParquet } from '../formats/parquet/reader.ts';
import { LocalStore } from '../storage/local-store.ts';
import { byteSource, type Store } from '../storage/store.ts';
import { type Node, parseSelect, serialize } from './ast.ts';
import { Traps } from './errors.ts';
import { prepareInput, type QueryInput } from './inputs.ts';
import { inspectTree } from './inspect.ts';
import { columnsUsed } from './pushable.ts';
import { quoteName } from './quote.ts';
import { SessionProcess } from './session-process.ts';

export interface QueryRequest {
  readonly query: string;
  readonly params: Params;
  /** By the name that the query uses, in any case. Those that it does not name are not read. */
  readonly inputs: Readonly<Record<string, QueryInput>>;
  /** A local folder for copies of inputs, spills and the result. What is put there is removed again. */
  readonly tempFolder: string | (() => Promise<string>);
  /** DuckDB spills to `tempFolder` to stay under it. Default 512 MB. */
  readonly memoryLimitBytes?: number | undefined;
  readonly threads?: number | undefined;
  readonly allowLoss?: readonly Loss[] | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Told of each cast that changed a value. */
  readonly warn?: ((message: string) => void) | undefined;
  /** Lading wrote the query, so that a warning names no place in it. */
  readonly isGenerated?: boolean | undefined;
}

const RESULT_FILE = 'result.parquet';
/** A final semicolon is among the last few, as only comments can follow it. */
const SEMICOLONS_TRIED = 16;

/** The query without its final semicolon, so that it can stand in parentheses. */
async function bareQuery(query: string, root: Node): Promise<string> {
  const tree = JSON.stringify(root);
  for (const { index } of [...query.matchAll(/;/g)].slice(-SEMICOLONS_TRIED)) {
    const { statements } = await serialize(query.slice(0, index));
    if (JSON.stringify(statements?.[0]?.node) === tree) return query.slice(0, index);
  }
  return query;
}

function inputNamed(inputs: QueryRequest['inputs'], table: string): QueryInput {
  const names = Object.keys(inputs);
  const name = names.includes(table) ? table : names.find((name) => name.toLowerCase() === table.toLowerCase());
  if (name !== undefined) return inputs[name];
  throw new LadingError('Invalid', `There is no table "${table}". ${suggest(table, names)}`);
}

async function* readResult(temp: Store, schema: Schema, rows: number, request: QueryRequest): AsyncIterable<Batch> {
  const size = (await temp.stat(RESULT_FILE))?.size ?? 0;
  const file = await openParquet(byteSource(temp, RESULT_FILE, size, { signal: request.signal }));
  if (file.rows !== rows) throw new LadingError('Transient', `The SQL gave ${rows} rows, but ${file.rows} were kept.`);
  const changed = schema.find(({ type }, i) => !sameType(type, file.schema[i].type));
  if (changed) {
    const cause = `cannot be kept exactly as ${formatType(changed.type)}. Cast it to another type.`;
    throw new LadingError('Invalid', `Column "${changed.name}" of the result ${cause}`);
  }
  for await (const batch of file.read()) yield { ...batch, schema };
}

/** Runs the query into `RESULT_FILE`. */
async function copyResult(
  session: SessionProcess,
  temp: LocalStore,
  request: QueryRequest,
): Promise<{ schema: Schema; rows: number }> {
  const { inputs, params, allowLoss, memoryLimitBytes, threads, signal } = request;
  const root = await parseSelect(request.query);
  const { tables, params: names } = inspectTree(root);
  for (const name of names) getParam(params, name);
  const traps = new Traps();
  const files = [temp.localPath(RESULT_FILE)];
  const views: string[] = [];
  for (const [i, input] of tables.map((table) => inputNamed(inputs, table)).entries()) {
    const [name, copy] = [tables[i], temp.at(`input-${i}.parquet`)];
    const prepared = await prepareInput({
      ...input,
      name,
      used: columnsUsed(root, name),
      copy,
      allowLoss: allowLoss ?? [],
      traps,
      signal,
    });
    files.push(...prepared.files);
    views.push(`CREATE VIEW ${quoteName(name)} AS ${prepared.select}`);
  }
  const bare = await bareQuery(request.query, root);
  // DESCRIBE and SUMMARIZE can be described only as subqueries.
  const query = root.from_table?.type === 'SHOW_REF' ? `FROM (${bare}\n)` : bare;
  const columns = Object.values(inputs).flatMap(({ manifest }) => manifest.schema.map(({ name }) => name));
  await session.open({ files, spillFolder: temp.localPath('spill'), memoryLimitBytes, threads, params, allowLoss });
  return session.run('copy', {
    query,
    views,
    traps: traps.messages,
    columns: [...new Set(columns)],
    file: files[0],
    showPlaces: !request.isGenerated,
  });
}

/** Runs one SELECT over datasets. `use` gets the exact result once the whole query has succeeded, and must read it at once. */
export async function runQuery<T>(
  request: QueryRequest,
  use: (schema: Schema, batches: AsyncIterable<Batch>) => Promise<T>,
): Promise<T> {
  const parent = typeof request.tempFolder === 'string' ? request.tempFolder : await request.tempFolder();
  await mkdir(parent, { recursive: true });
  const folder = await mkdtemp(join(parent, 'sql-'));
  try {
    const temp = new LocalStore(folder, { sync: false });
    const session = SessionProcess.take(request);
    const { schema, rows } = await copyResult(session, temp, request).finally(() => session.release());
    return await use(schema, readResult(temp, schema, rows, request));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
