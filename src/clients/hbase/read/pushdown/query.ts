/** Chooses the cells to ask for. HBase returns a row only if it has one of them, so the choice must never lose a row. */

import { LadingError } from '../../../../core/errors.ts';
import type { Predicate } from '../../../../data/predicate/tree.ts';
import type { Selection } from '../../../kit/contract.ts';
import { type Catalog, type Column, familiesOf } from '../../catalog/catalog.ts';
import { LATEST_TIMESTAMP } from '../../client/cells.ts';
import type { Query } from '../../client/client.ts';
import { allOf, anyOf, type Filter } from '../../client/filter.ts';
import type { ReadOptions } from '../../options.ts';
import { rowFilter } from './row-filter.ts';

const MOST_QUALIFIER_FILTERS = 32;

export function timeRangeOf({ timestamp, minStamp, maxStamp }: ReadOptions): Query['timeRange'] {
  const invalid = (message: string): LadingError => new LadingError('Invalid', message);
  if (minStamp === undefined && maxStamp === undefined) {
    if (timestamp === undefined) return undefined;
    const from = BigInt(timestamp);
    return { from, to: from === LATEST_TIMESTAMP ? from : from + 1n };
  }
  if (timestamp !== undefined) throw invalid('Give either timestamp, or minStamp and maxStamp.');
  if (minStamp === undefined || maxStamp === undefined) throw invalid('minStamp and maxStamp go together. Give both.');
  if (BigInt(minStamp) > BigInt(maxStamp)) throw invalid('minStamp is above maxStamp. Swap them.');
  return { from: BigInt(minStamp), to: BigInt(maxStamp) };
}

export function wholeFamilies(columns: readonly Column[]): Query['columns'] {
  return familiesOf(columns).map((family) => ({ family }));
}

function exactly(columns: readonly Column[]): Query['columns'] {
  return familiesOf(columns).map((family) => {
    const own = columns.filter((column) => column.family === family);
    const qualifiers = [...new Set(own.map(({ qualifier }) => qualifier))];
    return own.some(({ byQualifier }) => byQualifier) ? { family } : { family, qualifiers };
  });
}

/** Whether every matching row has a cell in one of these columns. */
function needsCell(predicate: Predicate, columns: readonly Column[]): boolean {
  if (predicate.kind === 'and') return predicate.terms.some((term) => needsCell(term, columns));
  if (predicate.kind === 'or') return predicate.terms.every((term) => needsCell(term, columns));
  if (!('column' in predicate) || (predicate.kind === 'null' && !predicate.negated)) return false;
  return columns.some(({ name, byQualifier, byVersion }) => name === predicate.column && !byQualifier && !byVersion);
}

/** The wanted cells, and one more so that a row with none of them still shows. */
function pruning(wanted: readonly Column[]): Filter | undefined {
  if (wanted.length === 0) return allOf([{ kind: 'firstCell' }, { kind: 'noValues' }]);
  if (wanted.length > MOST_QUALIFIER_FILTERS || wanted.some(({ byQualifier }) => byQualifier)) return undefined;
  return anyOf([...wanted.map(({ qualifier }): Filter => ({ kind: 'qualifier', qualifier })), { kind: 'firstCell' }]);
}

/** The columns outside the key whose cells a read needs. */
export function wantedColumns({ columns }: Catalog, { schema }: Selection, { mergeToLatest }: ReadOptions): Column[] {
  const names = new Set(schema.map(({ name }) => name));
  return columns.filter(({ name }) => !mergeToLatest || names.has(name));
}

/**
 * With `byFamily`, it asks for the catalog's families whole. A server reads those faster than a list of columns, in
 * which it seeks to each one, and the decoder drops any cell that the catalog does not name.
 */
export function queryOf(catalog: Catalog, selection: Selection, options: ReadOptions, byFamily: boolean): Query {
  const { predicate } = selection;
  const { restrictive, mergeToLatest, maxVersions } = options;
  const wanted = wantedColumns(catalog, selection, options);
  const filter = rowFilter(predicate, catalog, mergeToLatest);
  const shared = { timeRange: timeRangeOf(options), maxVersions };
  if (byFamily) return { ...shared, columns: wholeFamilies(catalog.columns), filter };
  const isWhole = wanted.length > 0 && wanted.length === catalog.columns.length && restrictive === 'COLUMN';
  if (isWhole || needsCell(predicate, wanted)) return { ...shared, columns: exactly(wanted), filter };
  const columns = { COLUMN: exactly(catalog.columns), FAMILY: wholeFamilies(catalog.columns), NONE: [] }[restrictive];
  return { ...shared, columns, filter: allOf([filter, pruning(wanted)]) };
}
