import { LadingError } from '../../core/errors.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { ReadPlan, Request, Selection, Source } from '../kit/contract.ts';
import type { Catalog } from './catalog/catalog.ts';
import { type CatalogFiles, catalogOf, readCatalogFiles } from './catalog/catalog-file.ts';
import { clientOf } from './client/client.ts';
import { findRange, isOneKey, type KeyRange, overlap, showKey } from './client/keys.ts';
import { noSuchTable } from './errors.ts';
import type { HBaseConnection, ReadOptions } from './options.ts';
import { RowDecoder } from './read/decode-rows.ts';
import { phoenixWarning } from './read/look-alikes.ts';
import { keyRanges } from './read/pushdown/key-ranges.ts';
import { queryOf, timeRangeOf, wantedColumns } from './read/pushdown/query.ts';
import { rowFilter } from './read/pushdown/row-filter.ts';
import { prefersWholeFamilies, sampleQuery } from './read/pushdown/sample.ts';
import { isMap } from './type-map.ts';

export interface ReadState {
  readonly files: CatalogFiles;
  readonly byFamily: boolean;
}

/** Keys in hex. A split names keys and never a region, so it stays right when regions split or move. */
export type Split = { readonly ranges: readonly (readonly [string, string])[] } | { readonly keys: readonly string[] };

type ReadRequest = Request<ReadOptions, HBaseConnection>;

const KEYS_PER_SPLIT = 20_000;
const RANGES_SHOWN = 3;

function fromHex(hex: string): Buffer {
  return Buffer.from(hex, 'hex');
}

/** One split for each region that the ranges touch. */
function scanSplits(ranges: readonly KeyRange[], regions: readonly KeyRange[]): Split[] {
  const shares = regions.map((): [string, string][] => []);
  for (const range of ranges) {
    for (let i = findRange(regions, range.start); i < regions.length; i++) {
      const shared = overlap(range, regions[i]);
      if (!shared) break;
      shares[i].push([shared.start.toString('hex'), shared.end.toString('hex')]);
    }
  }
  return shares.filter((share) => share.length > 0).map((share) => ({ ranges: share }));
}

function getSplits(points: readonly KeyRange[]): Split[] {
  const keys = points.map(({ start }) => start.toString('hex'));
  return Array.from({ length: Math.ceil(keys.length / KEYS_PER_SPLIT) }, (_, i) => ({
    keys: keys.slice(i * KEYS_PER_SPLIT, (i + 1) * KEYS_PER_SPLIT),
  }));
}

/** Through the gateway, the bytes that are sent cost far more than any seek, so it always gets the list of columns. */
async function suitsWholeFamilies(
  request: ReadRequest,
  catalog: Catalog,
  selection: Selection,
  range: KeyRange,
): Promise<boolean> {
  const { options, connection, context } = request;
  const client = await clientOf(connection);
  if (client.protocol === 'REST' || options.restrictive !== 'COLUMN' || catalog.columns.length === 0) return false;
  for await (const sample of client.scan(catalog.table, range, sampleQuery(catalog), context.signal)) {
    return prefersWholeFamilies(
      sample,
      queryOf(catalog, selection, options, false),
      wantedColumns(catalog, selection, options),
    );
  }
  return false;
}

function describeRanges(ranges: readonly KeyRange[]): string {
  const shown = ranges.slice(0, RANGES_SHOWN).map(({ start, end }) => {
    if (start.length === 0 && end.length === 0) return 'all keys';
    return `keys from ${start.length > 0 ? showKey(start) : 'the start'} up to ${end.length > 0 ? showKey(end) : 'the end'}`;
  });
  return shown.join(', ') + (ranges.length > RANGES_SHOWN ? ` and ${ranges.length - RANGES_SHOWN} more ranges` : '');
}

export const hbaseSource: Source<ReadOptions, HBaseConnection, ReadState, Split> = {
  async begin(request, select): Promise<ReadPlan<ReadState, Split>> {
    const { options, connection, context } = request;
    const files = await readCatalogFiles(options, context.openUserPath, context.params);
    const catalog = catalogOf(files);
    const times = timeRangeOf(options);
    const map = catalog.columns.find(isMap);
    if (map && !options.mergeToLatest) {
      throw new LadingError(
        'Invalid',
        `mergeToLatest: false does not go with the map column "${map.name}". Remove one.`,
      );
    }
    const selection = await select(catalog.schema);
    const client = await clientOf(connection);
    const layout = await client.layout(catalog.table, context.signal);
    if (!layout) throw noSuchTable(catalog.table);

    const all = times && times.from === times.to ? [] : keyRanges(selection.predicate, catalog.key);
    const [points, ranges] = [all.filter(isOneKey), all.filter((range) => !isOneKey(range))];
    const byFamily = ranges.length > 0 && (await suitsWholeFamilies(request, catalog, selection, ranges[0]));
    const phoenix = all.length > 0 && (await phoenixWarning(client, catalog, options, all[0], context.signal));
    if (phoenix) context.warn(phoenix);
    const scans = scanSplits(ranges, layout.regions);
    const wanted = wantedColumns(catalog, selection, options);
    const facts = [
      ranges.length > 0 && `scans ${describeRanges(ranges)} in ${scans.length} of ${layout.regions.length} regions`,
      points.length > 0 && `gets ${points.length} ${points.length === 1 ? 'key' : 'keys'}`,
      all.length === 0 && 'no row can match',
      rowFilter(selection.predicate, catalog, options.mergeToLatest) && 'filters on the server',
      `wants ${wanted.length} of ${catalog.columns.length} columns beside the key`,
      byFamily && 'reads their families whole, which is faster here',
    ];
    return {
      state: { files, byFamily },
      splits: [...scans, ...getSplits(points)],
      summary: `${catalog.table} over ${client.protocol}: ${facts.filter(Boolean).join('; ')}`,
    };
  },

  async *read(
    { options, connection, context: { signal, warn } },
    selection,
    { files, byFamily },
    split,
  ): AsyncIterable<Batch> {
    const catalog = catalogOf(files);
    const client = await clientOf(connection);
    const decoder = new RowDecoder(catalog, selection.schema, options);
    const query = queryOf(catalog, selection, options, byFamily);
    const parts =
      'keys' in split
        ? [client.get(catalog.table, split.keys.map(fromHex), query, signal)]
        : split.ranges.map(([start, end]) =>
            client.scan(catalog.table, { start: fromHex(start), end: fromHex(end) }, query, signal),
          );
    for (const part of parts) {
      for await (const rows of part) {
        const batch = decoder.decode(rows);
        if (batch.length > 0) yield batch;
      }
    }
    for (const warning of decoder.textWatch.warnings) warn(warning);
  },
};
