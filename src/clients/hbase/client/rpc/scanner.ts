import type { Address } from '../../../../net/address.ts';
import { malformed } from '../../errors.ts';
import type { Rows } from '../cells.ts';
import type { Query } from '../client.ts';
import type { KeyRange } from '../keys.ts';
import type { Cluster } from './cluster.ts';
import { type Int64, rpc } from './messages.ts';
import { queryFields } from './query.ts';

/** A region by its name, and the server that had it when it was looked up. */
export interface Placement extends KeyRange {
  readonly name: Buffer;
  readonly server: Address;
}

/** One reply. Where `partial` is set, the result is a piece of a row, and more of that row may follow. */
export interface Page extends Rows {
  readonly partial: readonly boolean[];
}

interface ScanResponse {
  readonly cellsPerResult: number[];
  readonly partialFlags: boolean[];
  readonly results: unknown[];
  readonly scannerId: Int64;
  readonly moreResults: boolean;
  readonly moreResultsInRegion: boolean;
  readonly ttl: number;
}

/** As the server counts them, which is several times the bytes that it sends. */
const PAGE_BYTES = 4 << 20;
const SAMPLE = { rows: 100, bytes: 1 << 20 };
const ANY_ROWS = 2 ** 31 - 1;
const DEFAULT_LEASE_MS = 60_000;

export function regionSpecifier(name: Buffer): object {
  return { type: 1, value: name };
}

/** One scanner on one region. It does not retry: after a failure the caller opens another. */
export class Scanner {
  readonly #cluster: Cluster;
  readonly #region: Placement;
  readonly #signal: AbortSignal;
  #id: Int64 | undefined;
  #sequence = 0;
  #rows = ANY_ROWS;
  #leaseMs = DEFAULT_LEASE_MS;
  #renewal: NodeJS.Timeout | undefined;
  /** Calls go one at a time, since each has the next sequence number. */
  #lastCall: Promise<unknown> = Promise.resolve();
  #ended = false;

  constructor(cluster: Cluster, region: Placement, signal: AbortSignal) {
    this.#cluster = cluster;
    this.#region = region;
    this.#signal = signal;
  }

  /** The next page is on its way while the caller has this one, and the lease is renewed however long that takes. */
  async *pages({ start, end }: KeyRange, query: Query): AsyncGenerator<Page> {
    if (query.sample) this.#rows = SAMPLE.rows;
    const scan = {
      ...queryFields(query),
      startRow: start,
      stopRow: end,
      includeStopRow: false,
      // A load reads each block once, and would only push the application's blocks out of the cache.
      cacheBlocks: this.#region.name.includes('hbase:meta,'),
      maxResultSize: query.sample ? SAMPLE.bytes : PAGE_BYTES,
    };
    let next: Promise<Page> | undefined = this.#fetch({ region: regionSpecifier(this.#region.name), scan });
    try {
      while (next) {
        const page: Page = await next;
        next = this.#ended ? undefined : this.#fetch();
        yield page;
      }
    } finally {
      this.#close();
    }
  }

  #fetch(opening?: object): Promise<Page> {
    return this.#enqueue(async () => {
      const request = { ...(opening ?? this.#position()), numberOfRows: this.#rows };
      const { message, cells } = await this.#send(request, this.#signal);
      const response = rpc.decode<ScanResponse>('ScanResponse', message);
      if (response.results.length > 0) throw malformed('rows came without a cell block');
      if (opening) this.#id = response.scannerId;
      if (response.ttl > 0) this.#leaseMs = response.ttl;
      const denies = (flag: 'moreResults' | 'moreResultsInRegion'): boolean =>
        Object.hasOwn(response, flag) && !response[flag];
      if (denies('moreResults') || denies('moreResultsInRegion')) {
        // The server has closed it.
        this.#ended = true;
        this.#id = undefined;
      }
      return { cells, counts: response.cellsPerResult, partial: response.partialFlags };
    });
  }

  #position(): object {
    return { scannerId: this.#id, nextCallSeq: this.#sequence++ };
  }

  /** A failed call fails all that follow it. */
  #enqueue<T>(call: () => Promise<T>): Promise<T> {
    clearTimeout(this.#renewal);
    const result = this.#lastCall.then(call);
    this.#lastCall = result;
    result.then(
      () => this.#lastCall === result && this.#renewLater(),
      () => undefined,
    );
    return result;
  }

  #renewLater(): void {
    if (this.#ended) return;
    const renew = (): Promise<unknown> =>
      this.#send({ ...this.#position(), numberOfRows: 0, renew: true }, this.#signal);
    this.#renewal = setTimeout(() => this.#enqueue(renew), this.#leaseMs / 3).unref();
  }

  #send(request: object, signal?: AbortSignal): ReturnType<Cluster['call']> {
    const message = rpc.encode('ScanRequest', { ...request, handlesPartials: true, handlesHeartbeats: true });
    return this.#cluster.call(this.#region.server, 'ClientService', { method: 'Scan', message }, signal);
  }

  /** Best effort: the lease ends a scanner that this does not reach. */
  #close(): void {
    this.#ended = true;
    clearTimeout(this.#renewal);
    const close = (): unknown =>
      this.#id && this.#send({ scannerId: this.#id, closeScanner: true, numberOfRows: 0 }, AbortSignal.timeout(2000));
    this.#lastCall.then(close, close).catch(() => undefined);
  }
}
