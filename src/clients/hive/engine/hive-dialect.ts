/** Queries on Hive. Rows go in as a staged write's do, and come out as a read's do. */

import type { Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import { type Part, readParts, writeParts } from '../../../formats/dataset/index.ts';
import { encodeOrc, openOrc } from '../../../formats/orc/index.ts';
import { byteSource } from '../../../storage/store.ts';
import type { StepContext } from '../../kit/contract.ts';
import type { QueryResult } from '../../kit/query-engine.ts';
import type { HiveSession } from '../client/session.ts';
import { withoutVectorization } from '../client/vectorization.ts';
import { bindParams } from '../hiveql/bind.ts';
import { chooseMode } from '../read/choose-mode.ts';
import { canFetch, fetchExpressions, fetchRows } from '../read/fetch.ts';
import { checkListsReadable } from '../read/mixed-formats.ts';
import { warnOfNullMembers } from '../read/null-members.ts';
import { type Relation, selectFrom, statementRelation } from '../read/relation.ts';
import { warnOfReplacedText } from '../read/replaced-text.ts';
import { readStaged, type StagedSplit, stageRows } from '../read/staged.ts';
import { stagedExpression } from '../read/staged-columns.ts';
import { storedType } from '../type-map.ts';
import { conform } from '../write/conform.ts';
import type { Layout } from '../write/layout.ts';
import { columnList } from '../write/table-ddl.ts';
import { byPosition, type Compiled, type Dialect } from './dialect.ts';

type HiveSplit = { readonly staged: StagedSplit } | { readonly fetched: Part };

/** Hive may keep a WITH query's rows in a text table, which does not hold every value. */
const SETTINGS = { 'hive.optimize.cte.materialize.threshold': '-1' };
/** The result's size is unknown, and a query that was worth sending is taken to be large. */
const LARGE = { rows: Number.POSITIVE_INFINITY, bytes: Number.POSITIVE_INFINITY };

function storedSchema(schema: Schema): Schema {
  return schema.map(({ name, type }) => ({ name, type: storedType(type, name) }));
}

async function* renamed(batches: AsyncIterable<Batch>, schema: Schema): AsyncIterable<Batch> {
  for await (const batch of batches) yield { ...batch, schema };
}

/** Only this session can fetch the result, so it is kept in the step's own folder. */
function fetchParts(session: HiveSession, relation: Relation, context: StepContext): Promise<Part[]> {
  const { schema, asGiven, query, prefix } = relation;
  const sql = asGiven && query ? query : prefix + selectFrom(relation, fetchExpressions(schema), undefined);
  const fetched = fetchRows(session, { sql, schema, settings: SETTINGS }, false);
  const batches = warnOfReplacedText(fetched, (message) => context.warn(message));
  return writeParts(context.scratch, context.attempt, schema, batches, { signal: context.signal });
}

export const hiveDialect: Dialect<HiveSplit> = {
  name: 'Hive',
  extension: 'orc',
  bind: bindParams,

  encode(schema, split, { allowLoss }, isRemote): AsyncIterable<Uint8Array> {
    const columns = storedSchema(schema);
    const format = { kind: 'orc' } as const;
    const layout: Layout = { columns, partitionColumns: [], staticValues: [], added: [], missing: [], format };
    const stored = byPosition(columns);
    const batches = renamed(conform(split, layout, allowLoss), stored);
    return encodeOrc(stored, batches, { compression: isRemote ? 'zlib' : 'none' });
  },

  rowsInFile: async (store, path, size, signal) => (await openOrc(byteSource(store, path, size, { signal }))).rows,

  async configure(session, connection): Promise<void> {
    for (const [key, value] of Object.entries(withoutVectorization(connection)))
      await session.execute(`set ${key}=${value}`);
  },

  async mount(session, table, schema, location): Promise<void> {
    const columns = `(${columnList(byPosition(storedSchema(schema)))}) stored as orc`;
    await session.execute(
      location === undefined
        ? `create temporary table ${table} ${columns} tblproperties ('transactional'='false')`
        : `create temporary external table ${table} ${columns} location ${location}`,
    );
  },

  async compile(session, query): Promise<Compiled<HiveSplit>> {
    const relation = await statementRelation(session, query, { settings: SETTINGS });
    const { schema, prefix } = relation;
    await checkListsReadable(session, relation, { schema });
    const mode = await chooseMode({ asked: 'auto', relation, schema, hasStaging: true, estimate: async () => LARGE });
    return {
      schema,
      async run(store, folder, context): Promise<QueryResult<HiveSplit>> {
        await warnOfNullMembers(session, relation, { schema, mode, settings: SETTINGS, warn: context.warn });
        if (mode === 'fetch')
          return { schema, splits: (await fetchParts(session, relation, context)).map((fetched) => ({ fetched })) };
        if (relation.asGiven && !schema.every(({ type }) => canFetch(type)))
          context.warn('Hive cannot sort a result that has nested binary values, so its rows are in no order.');
        const select = selectFrom(relation, schema.map(stagedExpression), undefined);
        const options = { settings: SETTINGS, signal: context.signal };
        const splits = await stageRows(session, { store, folder, prefix, select }, options);
        return { schema, splits: splits.map((staged) => ({ staged })) };
      },
    };
  },

  read(store, split, schema, { scratch, signal }): AsyncIterable<Batch> {
    if ('fetched' in split) return readParts(scratch, [split.fetched], schema, { signal });
    return readStaged(store, split.staged, schema, signal);
  },
};
