/** Batches of gets or mutations: one call to each server at once, then again for just the rows that failed. */

import { viewOf } from '../../../../data/vectors/views.ts';
import { type Address, formatAddress } from '../../../../net/address.ts';
import { isTransient, malformed, mayHaveMoved, serverError } from '../../errors.ts';
import { type Mutations, ROW_AT, type Rows } from '../cells.ts';
import type { Query } from '../client.ts';
import { findRange } from '../keys.ts';
import type { MetaRegion } from '../meta.ts';
import type { Cluster } from './cluster.ts';
import { rpc } from './messages.ts';
import { queryFields } from './query.ts';
import type { RegionCache } from './regions.ts';
import { regionSpecifier } from './scanner.ts';

/** Actions are known by their positions, from 0 to `length`. */
export interface Actions {
  readonly length: number;
  regionOf(index: number, regions: readonly MetaRegion[]): number;
  encode(index: number): object;
  /** The cells of these actions, in this order. */
  cells?(indices: readonly number[]): Buffer[];
  /** Given the rows that one reply holds. */
  found?(rows: Rows): void;
}

interface Failure {
  readonly indices: readonly number[];
  readonly error: unknown;
}

interface Share {
  readonly region: MetaRegion;
  readonly indices: number[];
}

interface Exception {
  readonly name: string;
  readonly value: Buffer;
}

interface MultiResponse {
  readonly regions: {
    readonly exception: Exception | null;
    readonly actions: {
      index: number;
      exception: Exception | null;
      result: { cells: unknown[]; cellCount: number } | null;
    }[];
  }[];
}

const MUTATION_TYPES = { put: 2, delete: 3 } as const;
/** Above this many pieces, one copy is cheaper than a write for each. */
const MOST_PIECES = 32;

export function mutationActions({ kind, cells, counts, offsets }: Mutations): Actions {
  const view = viewOf(cells);
  const type = MUTATION_TYPES[kind];
  return {
    length: counts.length,
    regionOf(index, regions): number {
      const at = offsets[index] + ROW_AT;
      return findRange(regions, cells, at, at + view.getUint16(at - 2));
    },
    encode: (index) => ({ index, mutation: { type, cellCount: counts[index] } }),
    cells(indices): Buffer[] {
      const pieces: Buffer[] = [];
      for (let first = 0, last = 0; first < indices.length; first = ++last) {
        while (last + 1 < indices.length && indices[last + 1] === indices[last] + 1) last++;
        pieces.push(cells.subarray(offsets[indices[first]], offsets[indices[last] + 1]));
      }
      return pieces.length > MOST_PIECES ? [Buffer.concat(pieces)] : pieces;
    },
  };
}

export function getActions(keys: readonly Buffer[], query: Query, found: (rows: Rows) => void): Actions {
  const fields = queryFields(query);
  return {
    length: keys.length,
    regionOf: (index, regions) => findRange(regions, keys[index]),
    encode: (index) => ({ index, get: { ...fields, row: keys[index] } }),
    found,
  };
}

/** A call that succeeds may still hold failures of whole regions and of single rows. */
function readResponse(response: MultiResponse, shares: readonly Share[], server: string): [number[], Failure[]] {
  if (response.regions.length !== shares.length) throw malformed('a batch was answered for other regions');
  const counts: number[] = [];
  const failures: Failure[] = [];
  const fail = (indices: readonly number[], { name, value }: Exception): number =>
    failures.push({ indices, error: serverError(server, name, value.toString()) });
  for (const [i, { exception, actions }] of response.regions.entries()) {
    const unanswered = new Set(shares[i].indices);
    for (const action of actions) {
      if (!unanswered.delete(action.index)) throw malformed('a batch was answered for other rows');
      if (action.exception) fail([action.index], action.exception);
      else if (action.result?.cells.length) throw malformed('rows came without a cell block');
      else if (action.result?.cellCount) counts.push(action.result.cellCount);
    }
    if (exception) fail([...unanswered], exception);
    else if (unanswered.size > 0) throw malformed('a batch was answered for only some of its rows');
  }
  return [counts, failures];
}

async function sendTo(
  cluster: Cluster,
  shares: readonly Share[],
  actions: Actions,
  signal: AbortSignal,
): Promise<Failure[]> {
  const server = shares[0].region.server as Address;
  const all = shares.flatMap(({ indices }) => indices);
  const regions = shares.map(({ region, indices }) => ({
    region: regionSpecifier(region.name),
    actions: indices.map(actions.encode),
  }));
  const call = { method: 'Multi', message: rpc.encode('MultiRequest', { regions }), cells: actions.cells?.(all) };
  try {
    const { message, cells } = await cluster.call(server, 'ClientService', call, signal);
    const [counts, failures] = readResponse(rpc.decode('MultiResponse', message), shares, formatAddress(server));
    if (counts.length > 0) actions.found?.({ cells, counts });
    return failures;
  } catch (error) {
    return [{ indices: all, error }];
  }
}

/** The shares of each server. Regions that have none are under undefined. */
function route(
  indices: readonly number[],
  actions: Actions,
  regions: readonly MetaRegion[],
): Map<string | undefined, Share[]> {
  const byRegion = new Map<number, Share>();
  const byServer = new Map<string | undefined, Share[]>();
  for (const index of indices) {
    const position = actions.regionOf(index, regions);
    let share = byRegion.get(position);
    if (!share) {
      share = { region: regions[position], indices: [] };
      byRegion.set(position, share);
      const server = share.region.server && formatAddress(share.region.server);
      if (!byServer.get(server)?.push(share)) byServer.set(server, [share]);
    }
    share.indices.push(index);
  }
  return byServer;
}

export async function runActions(
  cluster: Cluster,
  cache: RegionCache,
  actions: Actions,
  signal: AbortSignal,
): Promise<void> {
  const patience = cluster.patience(signal);
  let remaining = Array.from({ length: actions.length }, (_, index) => index);
  while (remaining.length > 0) {
    const regions = await patience.retry(() => cache.regions(signal));
    const calls = [...route(remaining, actions, regions)].map(([server, shares]) =>
      server === undefined
        ? [{ indices: shares.flatMap(({ indices }) => indices), error: cache.unplaced() }]
        : sendTo(cluster, shares, actions, signal),
    );
    const failures: Failure[] = (await Promise.all(calls)).flat();
    const failed = failures.flatMap(({ indices }) => indices).sort((a, b) => a - b);
    if (failed.length === 0) return;
    if (failed.length < remaining.length) patience.progressed();
    if (failures.some(({ error }) => isTransient(error) && mayHaveMoved(error))) cache.doubt();
    await patience.endure((failures.find(({ error }) => !isTransient(error)) ?? failures[0]).error);
    remaining = failed;
  }
}
