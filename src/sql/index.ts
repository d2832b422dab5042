/** SQL over staged parts, on an embedded DuckDB. To check a query without loading the rest, import `inspect.ts`. */
export type { QueryInput } from './inputs.ts';
export { inspectQuery, inspectWhere } from './inspect.ts';
export { pushable } from './pushable.ts';
export { type QueryRequest, runQuery } from './run-query.ts';
