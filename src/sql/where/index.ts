/** `where`: parsed once into a predicate, which sources push down and which is then applied exactly. */

export { matchRows } from '../../data/predicate/match-rows.ts';
export { type ColumnStats, mayMatch } from '../../data/predicate/may-match.ts';
export { applyFilter, type FilterOptions } from './apply-filter.ts';
export type { Filter } from './filter.ts';
export { parseWhere } from './parse-where.ts';
