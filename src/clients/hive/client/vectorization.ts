/**
 * Hive's vectorized operators are separate code from its plain SELECT, and in 4.0.1 they change values: a decimal
 * partition value loses its scale, and a NULL or empty list in Parquet becomes a list of one zero.
 */
import type { HiveConnection } from '../options.ts';
import type { Settings } from './settings.ts';
import { parseUrl } from './url.ts';

const KEY = 'hive.vectorized.execution.enabled';

export const NOT_VECTORIZED: Settings = { [KEY]: 'false' };

/** A statement's settings, with vectorization off unless the user has chosen. */
export function withoutVectorization(connection: HiveConnection, own: Settings = {}): Settings {
  const isChosen = KEY in { ...parseUrl(connection.url).settings, ...connection.settings };
  return isChosen ? own : { ...NOT_VECTORIZED, ...own };
}
