/** The reads that go through HiveServer2: `fetch`, `staged`, and `auto` to choose between them. */

import { hasCode, LadingError, located } from '../../../core/errors.ts';
import { project } from '../../../data/vectors/select.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import type { ReadPlan, Request, Selection, Source } from '../../kit/contract.ts';
import { type HiveSession, openSession, withSession } from '../client/session.ts';
import { openStaging, stepFolder } from '../client/staging.ts';
import { withoutVectorization } from '../client/vectorization.ts';
import { DAMAGED_FILE } from '../errors.ts';
import type { HiveConnection, ReadOptions } from '../options.ts';
import { chooseMode, type ModeQuestion } from './choose-mode.ts';
import { estimate } from './explain.ts';
import { canFetch, type Fetch, fetchExpressions, fetchRows } from './fetch.ts';
import { checkListsReadable } from './mixed-formats.ts';
import { warnOfNullMembers } from './null-members.ts';
import { findNullTexts, type NullTexts, restoreNullPartitions, warnOfNullPartitions } from './null-partition.ts';
import { type Pushed, pushDown } from './pushdown.ts';
import { queryRelation, type Relation, selectFrom, tableRelation } from './relation.ts';
import { warnOfReplacedText } from './replaced-text.ts';
import { readStaged, type StagedSplit, stageRows } from './staged.ts';
import { stagedExpression } from './staged-columns.ts';

type ReadRequest = Request<ReadOptions, HiveConnection>;

export interface ReadState {
  readonly nullTexts: NullTexts;
}

export type ReadSplit = { readonly fetch: Fetch } | { readonly staged: StagedSplit };

/** What is read, whichever way. */
interface Read {
  readonly request: ReadRequest;
  readonly session: HiveSession;
  readonly relation: Relation;
  readonly selection: Selection;
  readonly pushed: Pushed;
}

const SAMPLE_ROWS = 10_000;

function planFetch({ request, relation, selection, pushed }: Read): Fetch {
  const settings = withoutVectorization(request.connection, request.options.settings);
  if (relation.asGiven && relation.query && relation.schema.every(({ type }) => canFetch(type))) {
    return { sql: relation.query, schema: relation.schema, settings };
  }
  const select = selectFrom(relation, fetchExpressions(selection.schema), pushed.condition);
  const sql = `${relation.prefix}${select}${request.context.dryRun ? ` limit ${SAMPLE_ROWS}` : ''}`;
  return { sql, schema: selection.schema, settings };
}

/** Undefined if Hive may not write there, and `auto` can fetch the rows instead. */
async function planStaged({ request, session, relation, selection, pushed }: Read): Promise<StagedSplit[] | undefined> {
  const { context, options } = request;
  const target = {
    store: await openStaging(request.connection, request.context),
    folder: `${stepFolder('read', context.id)}/${context.attempt}`,
    prefix: relation.prefix,
    select: selectFrom(relation, selection.schema.map(stagedExpression), pushed.condition),
  };
  try {
    const settings = withoutVectorization(request.connection, options.settings);
    return await stageRows(session, target, { settings, signal: context.signal });
  } catch (error) {
    const denied =
      error instanceof LadingError && error.kind === 'Permanent' && /permission denied/i.test(error.message);
    if (!denied || options.readMode !== 'auto' || !selection.schema.every(({ type }) => canFetch(type))) throw error;
    context.warn(`The rows are fetched, which is slower, since they could not be staged. ${error.message}`);
    return undefined;
  }
}

function summarize({ relation, selection, pushed }: Read, mode: string): string {
  if (relation.asGiven && mode === 'fetch') return 'fetch the query as it is, with nothing pushed down';
  const filter = pushed.columns.length > 0 ? `filter on ${pushed.columns.join(', ')}` : 'no filter';
  return `${mode} read of ${relation.label}: ${selection.schema.length} of ${relation.schema.length} columns, ${filter} pushed down`;
}

async function planRead(read: Read): Promise<ReadPlan<ReadState, ReadSplit>> {
  const { connection, context, options } = read.request;
  const { relation, selection, pushed } = read;
  const mode = await chooseMode({
    asked: options.readMode as ModeQuestion['asked'],
    relation,
    schema: selection.schema,
    hasStaging: connection.staging !== undefined,
    estimate: () => {
      const select = selectFrom(relation, fetchExpressions(selection.schema), pushed.condition);
      return estimate(read.session, relation.prefix + select, options.settings);
    },
  });
  await checkListsReadable(read.session, relation, { ...options, ...pushed, schema: selection.schema });
  const state = { nullTexts: await findNullTexts(read.session, relation, selection) };
  await warnOfNullPartitions(read.session, relation, selection.schema, { ...options, warn: context.warn });
  await warnOfNullMembers(read.session, relation, {
    ...options,
    ...pushed,
    schema: selection.schema,
    mode,
    warn: context.warn,
  });
  const staged = mode === 'staged' && !context.dryRun ? await planStaged(read) : undefined;
  if (staged) return { state, splits: staged.map((split) => ({ staged: split })), summary: summarize(read, mode) };
  return { state, splits: [{ fetch: planFetch(read) }], summary: summarize(read, context.dryRun ? mode : 'fetch') };
}

async function* readSplit(request: ReadRequest, { schema }: Selection, split: ReadSplit): AsyncIterable<Batch> {
  const { signal, dryRun } = request.context;
  if ('staged' in split)
    return yield* readStaged(await openStaging(request.connection, request.context), split.staged, schema, signal);
  const session = await openSession(request.connection, { signal, database: request.options.database });
  try {
    const batches = warnOfReplacedText(fetchRows(session, split.fetch, dryRun), (message) =>
      request.context.warn(message),
    );
    for await (const batch of batches) yield project(batch, schema);
  } finally {
    await session.release();
  }
}

function withTable({ options }: ReadRequest, error: unknown): unknown {
  return options.table !== undefined && hasCode(error, DAMAGED_FILE)
    ? located(`Hive table ${options.table}`, error)
    : error;
}

export const serverSource: Source<ReadOptions, HiveConnection, ReadState, ReadSplit> = {
  begin(request, select): Promise<ReadPlan<ReadState, ReadSplit>> {
    const { connection, context, options } = request;
    return withSession(connection, { signal: context.signal, database: options.database }, async (session) => {
      const relation =
        options.query === undefined
          ? await tableRelation(session, options.table ?? '', { settings: options.settings })
          : await queryRelation(session, options.query, context.params, { settings: options.settings });
      const selection = await select(relation.schema);
      const partitionColumns = (relation.table?.partitionColumns ?? []).map(({ name }) => name);
      const pushed = pushDown(selection.predicate, relation.schema, partitionColumns);
      return planRead({ request, session, relation, selection, pushed }).catch((error) => {
        throw withTable(request, error);
      });
    });
  },

  async *read(request, selection, state, split): AsyncIterable<Batch> {
    try {
      for await (const batch of readSplit(request, selection, split))
        yield restoreNullPartitions(batch, state.nullTexts);
    } catch (error) {
      throw withTable(request, error);
    }
  },

  async cleanUp(request): Promise<void> {
    const { connection, context, options } = request;
    // An earlier attempt at `auto` may have staged rows, though the last one did not.
    if (options.readMode === 'fetch' || context.dryRun || connection.staging === undefined) return;
    await (await context.openStore(connection.staging)).remove(stepFolder('read', context.id), {
      signal: context.signal,
    });
  },
};
