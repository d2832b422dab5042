import { LadingError } from '../../../../core/errors.ts';
import { malformed } from '../../errors.ts';
import { packRows } from '../../write/mutation-builder.ts';
import type { Rows } from '../cells.ts';
import type { Query } from '../client.ts';
import type { Filter } from '../filter.ts';
import { isOneKey, type KeyRange } from '../keys.ts';
import { RowJoiner } from '../row-joiner.ts';
import type { Gateway } from './gateway.ts';
import { decodeCellSet, rest } from './messages.ts';

export interface RestScan {
  readonly gateway: Gateway;
  readonly table: string;
  readonly query: Query;
  readonly pageCells: number;
  readonly signal: AbortSignal;
}

/** Undefined lets everything pass. The gateway cannot match a pattern against bytes, so those tests stay here. */
function filterJson(filter: Filter): object | undefined {
  const base64 = (bytes: string | Buffer): string => Buffer.from(bytes).toString('base64');
  const binary = (bytes: string | Buffer): object => ({ type: 'BinaryComparator', value: base64(bytes) });
  switch (filter.kind) {
    case 'all':
    case 'any': {
      const filters = filter.filters.flatMap((each) => filterJson(each) ?? []);
      if (filters.length === 0 || (filter.kind === 'any' && filters.length < filter.filters.length)) return undefined;
      return { type: 'FilterList', op: filter.kind === 'all' ? 'MUST_PASS_ALL' : 'MUST_PASS_ONE', filters };
    }
    case 'value': {
      if ('pattern' in filter.operand) return undefined;
      const column = { family: base64(filter.family), qualifier: base64(filter.qualifier) };
      const test = { op: filter.op, comparator: binary(filter.operand), ifMissing: true, latestVersion: true };
      return { type: 'SingleColumnValueFilter', ...column, ...test };
    }
    case 'key':
      return undefined;
    case 'qualifier':
      return { type: 'QualifierFilter', op: 'EQUAL', comparator: binary(filter.qualifier) };
    case 'firstCell':
      return { type: 'FirstKeyOnlyFilter' };
    case 'noValues':
    case 'lengths':
      return { type: 'KeyOnlyFilter' };
  }
}

function scannerMessage({ query, pageCells }: RestScan, { start, end }: KeyRange): Buffer {
  const filter = query.filter && filterJson(query.filter);
  return rest.encode('Scanner', {
    startRow: start,
    endRow: end,
    columns: query.columns.flatMap(
      ({ family, qualifiers }) => qualifiers?.map((name) => `${family}:${name}`) ?? family,
    ),
    batch: pageCells,
    startTime: query.timeRange && String(query.timeRange.from),
    endTime: query.timeRange && String(query.timeRange.to),
    maxVersions: query.maxVersions ?? 1,
    filter: filter && JSON.stringify(filter),
    cacheBlocks: false,
  });
}

/** The pages of one scanner. Each GET moves it on, so none is ever sent twice. */
async function* pages(scan: RestScan, range: KeyRange): AsyncGenerator<Buffer> {
  const { gateway, signal } = scan;
  const scanners = `${encodeURIComponent(scan.table)}/scanner`;
  const { headers } = await gateway.ask({ method: 'POST', path: scanners, body: scannerMessage(scan, range) }, signal);
  // The address may name a host inside the cluster, so only the id is kept.
  const id = /\/(\w+)$/.exec(headers.location ?? '')?.[1];
  if (id === undefined) throw malformed('a new scanner has no address');
  const path = `${scanners}/${id}`;
  try {
    for (;;) {
      const { status, body } = await gateway.ask({ method: 'GET', path }, signal, [404]);
      if (status === 204) return;
      if (status === 404) {
        const fix = 'If several gateways share this address, use the address of one.';
        throw new LadingError('Transient', `The HBase gateway at ${gateway.url} has lost a scanner. ${fix}`);
      }
      yield body;
    }
  } finally {
    await gateway.ask({ method: 'DELETE', path }, AbortSignal.timeout(5000)).catch(() => undefined);
  }
}

/**
 * A page may end inside a row with no mark, so a row counts only once the next has begun. A gateway may also report a
 * failure as the end, so the end is believed only when a new scanner from the last row finds nothing beyond it.
 */
export async function* scanRange(scan: RestScan, range: KeyRange): AsyncGenerator<Rows> {
  const patience = scan.gateway.patience(scan.signal);
  let confirming = false;
  for (let { start } = range; ; ) {
    const joiner = new RowJoiner();
    try {
      for await (const body of pages(scan, { start, end: range.end })) {
        const rows = decodeCellSet(body).filter((cells) => cells.length > 0);
        const hold = (cells: (typeof rows)[number]): void => joiner.add(packRows([cells]).cells, cells.length);
        const lastKey = rows.at(-1)?.[0].row;
        if (rows.length > 0 && joiner.holds(rows[0][0].row)) hold(rows.splice(0, 1)[0]);
        const last = rows.pop();
        if (!last || !lastKey) continue;
        const finished = [joiner.take(), rows.length > 0 ? packRows(rows) : undefined].filter(
          (each) => each !== undefined,
        );
        hold(last);
        if (finished.length === 0) continue;
        start = Buffer.from(lastKey);
        confirming = false;
        patience.progressed();
        yield* finished;
      }
    } catch (error) {
      await patience.endure(error);
      continue;
    }
    const last = joiner.take();
    // A gateway takes each row from its server whole, so nothing can follow the row of a range of one key.
    if (confirming || (last && isOneKey(range))) {
      if (last) yield last;
      return;
    }
    confirming = true;
  }
}
