/** Refuses options that a write mode would ignore, before anything is sent. */

import { LadingError } from '../../../core/errors.ts';
import { parseTimestamp } from '../../../data/time/calendar.ts';
import { checkName, datetimeText } from '../kql/quote.ts';
import type { WriteOptions } from '../options.ts';
import { fitsDatetime } from '../type-map.ts';
import { isOwnTag, userTags } from './tags.ts';

const NOT_STREAMED = ['tags', 'ingestByTags', 'dropByTags', 'ingestIfNotExists', 'creationTime'] as const;

function problemOf(options: WriteOptions, incremental: boolean): string | undefined {
  const { mode, writeMode, wait, mapping } = options;
  if (mode === 'overwrite' && writeMode !== 'transactional') return 'mode: overwrite needs writeMode: transactional.';
  if (!wait && writeMode !== 'queued') return 'wait: false needs writeMode: queued.';
  if (!wait && incremental) return 'An incremental load must see its rows arrive. Remove wait: false.';
  if (options.mappingReference !== undefined && Object.keys(mapping).length > 0)
    return 'Give mapping or mappingReference, not both.';
  if (userTags(options).some((tag) => /[\r\n]/.test(tag) || isOwnTag(tag))) {
    return 'A tag cannot hold a line break or start with lading:1:.';
  }
  if (writeMode !== 'streaming') return undefined;
  const lost =
    NOT_STREAMED.find((key) => options[key]?.length) ??
    (options.schemaDrift === 'addColumns' ? 'schemaDrift: addColumns' : undefined) ??
    Object.values(mapping).flatMap((how) => (typeof how === 'object' && 'transform' in how ? how.transform : []))[0];
  return lost && `Streaming ingestion does not support ${lost}. Remove it, or use another writeMode.`;
}

export function checkOptions(options: WriteOptions, incremental: boolean): void {
  checkName('table', options.table);
  const problem = problemOf(options, incremental);
  if (problem !== undefined) throw new LadingError('Invalid', problem);
}

export function creationTimeOf({ creationTime }: WriteOptions): string | undefined {
  if (creationTime === undefined) return undefined;
  const nanos = parseTimestamp(creationTime);
  if (nanos !== undefined && fitsDatetime(nanos)) return datetimeText(nanos);
  throw new LadingError('Invalid', `creationTime "${creationTime}" is not a time. Write it like 2024-01-31T00:00:00Z.`);
}
