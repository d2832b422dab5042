import { getParam, type Params } from '../../core/params.ts';
import { findField, type Schema } from '../../data/types/types.ts';
import { type Node, nodesOf, toSql } from '../ast.ts';
import { sharedEngine } from '../engine.ts';
import { bindingError } from '../errors.ts';
import { checkNamesDiffer, sqlType } from '../input-types.ts';
import { parseCondition } from '../inspect.ts';
import { quoteName } from '../quote.ts';
import { type Condition, type Filter, opaqueParts } from './filter.ts';
import { namesIn, Translator } from './translate.ts';

function fieldsIn(root: Node, schema: Schema): Schema {
  const nodes = nodesOf(root);
  if (nodes.some((node) => node.class === 'STAR' || node.class === 'POSITIONAL_REFERENCE')) return schema;
  const places = new Set(nodes.flatMap(namesIn).map((name) => findField(schema, name)));
  return schema.filter((_, i) => places.has(i));
}

/** Has DuckDB check the expression against the columns' types, so that a mistake shows before any row is read. */
async function conditionOf(expression: Node, schema: Schema, params: Params): Promise<Condition> {
  const [sql, fields] = [await toSql(expression), fieldsIn(expression, schema)];
  checkNamesDiffer(fields);
  const items = fields.map(({ name, type }) => `CAST(NULL AS ${sqlType(type)}) AS ${quoteName(name)}`);
  await (await sharedEngine()).run(`DESCRIBE SELECT 1 FROM (SELECT ${items.join(', ') || 'NULL'}) WHERE ${sql}`, {
    params,
  });
  return { sql, columns: fields.map(({ name }) => name) };
}

/** Parses one condition in DuckDB's SQL. Constants and parameters are folded into the predicate where that is exact. */
export async function parseWhere(where: string, schema: Schema, params: Params = {}): Promise<Filter> {
  const { root, params: names } = await parseCondition(where);
  for (const name of names) getParam(params, name);
  try {
    const translator = new Translator(schema, params);
    const predicate = await translator.translate(root);
    const kept = opaqueParts(predicate);
    const conditions = new Map<unknown, Condition>();
    // A part that a constant made needless is still checked, so that a misspelt name never passes.
    for (const [part, expression] of translator.expressions)
      conditions.set(part, await conditionOf(expression, schema, params));
    const columns = fieldsIn(root, schema).map(({ name }) => name);
    return { predicate, columns, conditions: kept.map((part) => conditions.get(part) as Condition) };
  } catch (error) {
    throw bindingError(
      error,
      schema.map(({ name }) => name),
    );
  }
}
