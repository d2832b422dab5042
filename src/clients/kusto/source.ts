import { LadingError } from '../../core/errors.ts';
import { parseType } from '../../data/types/type-text.ts';
import { requireField, type Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { ReadPlan, Request, Source } from '../kit/contract.ts';
import { KustoClient } from './client/client.ts';
import { containerOfHandle, exportContainers } from './client/storage.ts';
import { removeAll, stagedBlobs } from './client/temporary.ts';
import { bindKql } from './kql/bind.ts';
import { quoteName } from './kql/quote.ts';
import type { KustoConnection, ReadOptions } from './options.ts';
import { decodeText } from './read/decode.ts';
import { type ExportedFile, exportRows, readExported } from './read/export.ts';
import { filterKql } from './read/pushdown.ts';
import { fromKustoType, type KustoColumn } from './type-map.ts';

type ReadRequest = Request<ReadOptions, KustoConnection>;

interface State {
  readonly columns: readonly KustoColumn[];
  /** The containers that may hold exported files. Missing if no export was tried. */
  readonly containers?: readonly string[];
}

type Split = { readonly query: string } | ExportedFile;

const SAMPLE_ROWS = 1000;

function clientOf({ connection, context, options }: ReadRequest): KustoClient {
  return new KustoClient(connection, context.signal, options.requestOptions);
}

function baseQuery({ options: { table, query }, context }: ReadRequest): string {
  if (table !== undefined && query === undefined) return quoteName(table);
  if (table !== undefined || query === undefined) throw new LadingError('Invalid', 'Give either table or query.');
  const text = bindKql(query, context.params);
  if (text !== '' && !text.startsWith('.')) return text;
  throw new LadingError('Invalid', 'The query is empty or is a command. Use kusto.execute for a command.');
}

function schemaOf(columns: readonly KustoColumn[], { columnTypes }: ReadOptions): Schema {
  const schema = columns.map(({ name, type }) => ({ name, type: fromKustoType(type) }));
  for (const [name, text] of Object.entries(columnTypes)) {
    const index = requireField(schema, name);
    const type = parseType(text);
    if (columns[index].type !== 'decimal' || !(type.kind === 'decimal' || (type.kind === 'string' && !type.length))) {
      const advice = `Convert "${name}" in the query instead.`;
      throw new LadingError('Invalid', `columnTypes only reads a decimal column as decimal(p,s) or string. ${advice}`);
    }
    schema[index].type = type;
  }
  return schema;
}

async function describe(client: KustoClient, query: string, options: ReadOptions): Promise<readonly KustoColumn[]> {
  let columns: readonly KustoColumn[] = [];
  for await (const rows of client.query(`${query}\n| take 0`, options.parameters)) columns = rows.columns;
  return columns;
}

/** Stops counting at the limit, so it costs little on a large table. */
async function isSmall(client: KustoClient, query: string, options: ReadOptions): Promise<boolean> {
  let small = false;
  for await (const { length, cells } of client.query(
    `${query}\n| take ${options.singleMaxRows + 1}\n| count`,
    options.parameters,
  )) {
    if (length > 0) small = Number(Buffer.from(cells[0].bytes).toString()) <= options.singleMaxRows;
  }
  return small;
}

async function* readDirect(request: ReadRequest, query: string, state: State, schema: Schema): AsyncGenerator<Batch> {
  let firstRow = 0;
  for await (const { columns, length, cells } of clientOf(request).query(query, request.options.parameters)) {
    if (JSON.stringify(columns) !== JSON.stringify(state.columns.map(({ name, type }) => ({ name, type })))) {
      throw new LadingError('Permanent', "The query's columns changed during the read. Give it a fixed schema.");
    }
    const vectors = schema.map((field, i) => decodeText(cells[i], columns[i].type, field, firstRow));
    if (length > 0) yield { schema, length, columns: vectors };
    firstRow += length;
  }
}

export const kustoSource: Source<ReadOptions, KustoConnection, State, Split> = {
  async begin(request, select): Promise<ReadPlan<State, Split>> {
    const { options, context } = request;
    const client = clientOf(request);
    const base = baseQuery(request);
    const all = await describe(client, base, options);
    const { schema, predicate } = await select(schemaOf(all, options));
    const byName = new Map(all.map((column) => [column.name, column]));
    const columns = schema.flatMap(({ name }) => byName.get(name) ?? []);
    // A decimal that is read as text is compared as text, which Kusto would not do.
    const comparable = columns.filter(({ type }, i) => type !== 'decimal' || schema[i].type.kind === 'decimal');
    const filter = options.pushDown ? filterKql(predicate, comparable) : undefined;
    const filtered = filter === undefined ? base : `${base}\n| where ${filter}`;
    const pushed = `${columns.length} of ${all.length} columns, ${filter === undefined ? 'no filter' : `filter ${filter}`}`;
    const query = `${filtered}\n| project ${columns.map(({ name }) => quoteName(name)).join(', ')}`;
    const single = { state: { columns }, splits: [{ query }], summary: `One query; pushed down: ${pushed}` };

    const direct =
      options.readMode === 'auto' ? await isSmall(client, filtered, options) : options.readMode === 'single';
    const summary = direct ? single.summary : `An export to Parquet; pushed down: ${pushed}`;
    if (context.dryRun) return { ...single, splits: [{ query: `${query}\n| take ${SAMPLE_ROWS}` }], summary };
    if (direct) return single;
    try {
      const splits = await exportRows(client, request, filtered, columns);
      return { state: { columns, containers: [...new Set(splits.map((file) => file.container))] }, splits, summary };
    } catch (error) {
      if (options.readMode !== 'auto' || !(error instanceof LadingError) || error.kind !== 'Permanent') throw error;
      context.warn(`Reading with one query instead. ${error.message}`);
      return { ...single, state: { columns, containers: [] } };
    }
  },

  read: (request, { schema }, state, split) =>
    'query' in split
      ? readDirect(request, split.query, state, schema)
      : readExported(clientOf(request), split, state.columns, schema),

  async cleanUp(request, state): Promise<void> {
    const { options, context } = request;
    if (options.keep || options.readMode === 'single' || context.dryRun) return;
    if (state !== undefined && state.containers === undefined) return;
    await removeAll(async () => {
      const client = clientOf(request);
      const used = await Promise.all((state?.containers ?? []).map((handle) => containerOfHandle(client, handle)));
      return stagedBlobs(client, [...used, ...(await exportContainers(client))], ['temp'], context.id);
    });
  },
};
