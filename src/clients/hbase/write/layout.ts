/** Checks a write against its catalog and its table, before any row is looked at. */

import { LadingError } from '../../../core/errors.ts';
import { suggest } from '../../../core/nearest.ts';
import { checkCast, matchColumns } from '../../../data/cast/index.ts';
import type { Schema } from '../../../data/types/types.ts';
import { type Catalog, type Column, familiesOf } from '../catalog/catalog.ts';
import { LATEST_TIMESTAMP } from '../client/cells.ts';
import type { Family } from '../client/client.ts';
import type { WriteOptions } from '../options.ts';
import { isMap } from '../type-map.ts';

function invalid(message: string): LadingError {
  return new LadingError('Invalid', message);
}

export function checkOptions({ timestamp }: WriteOptions): void {
  if (timestamp !== undefined && BigInt(timestamp) === LATEST_TIMESTAMP) {
    throw invalid("That timestamp asks for the server's clock, so a retry would add versions. Leave the option out.");
  }
}

/** The columns outside the key that will be written. Those that the rows lack are left as they are. */
export function writtenColumns(catalog: Catalog, schema: Schema, { operation, clearNulls }: WriteOptions): Column[] {
  const targets = operation === 'delete' ? catalog.key : [...catalog.key, ...catalog.columns];
  const { sources, extra } = matchColumns(schema, targets);
  const lacking = catalog.key.find((_, i) => sources[i] < 0);
  if (lacking) {
    const names = schema.map(({ name }) => name);
    throw invalid(
      `The rows have no column "${lacking.name}", which is part of the key. ${suggest(lacking.name, names)}`,
    );
  }
  if (operation === 'put' && extra.length > 0) {
    const names = targets.map(({ name }) => name);
    throw invalid(
      `The catalog has no column "${extra[0].name}", so its values would be lost. ${suggest(extra[0].name, names)}`,
    );
  }
  for (const [i, { type }] of targets.entries())
    if (sources[i] >= 0) checkCast(schema[sources[i]].type, type, schema[sources[i]].name);
  const columns = targets.filter((_, i) => i >= catalog.key.length && sources[i] >= 0);
  if (operation === 'put' && columns.length === 0)
    throw invalid('The rows have only key columns, and HBase cannot store a row with no cell. Add a column.');
  const map = columns.find(isMap);
  if (map && clearNulls)
    throw invalid(`clearNulls does not go with the map column "${map.name}". Write it in a step of its own.`);
  return columns;
}

export function checkFamilies(table: string, columns: readonly Column[], families: readonly Family[]): void {
  const names = families.map(({ name }) => name);
  const absent = familiesOf(columns).find((family) => !names.includes(family));
  if (absent === undefined) return;
  const key = `columns.${columns.find(({ family }) => family === absent)?.name}.cf`;
  throw invalid(`The catalog's ${key}: the table ${table} has no family "${absent}". ${suggest(absent, names)}`);
}
