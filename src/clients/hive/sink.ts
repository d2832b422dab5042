/** `hive.write` and `hive.merge`, through HiveServer2 or around it. */
import { located } from '../../core/errors.ts';
import type { Request, Sink } from '../kit/contract.ts';
import { parseUrl } from './client/url.ts';
import { directSink } from './direct/sink.ts';
import type { HiveConnection } from './options.ts';
import type { AnyWriteOptions } from './write/options.ts';
import { type HiveSink, label } from './write/plan.ts';
import { stagedSink } from './write/staged-sink.ts';

type HiveRequest = Request<AnyWriteOptions, HiveConnection>;

function sinkOf({ options }: HiveRequest): HiveSink {
  return options.writeMode === 'direct' ? directSink : stagedSink;
}

function atTable<T>(request: HiveRequest, work: Promise<T>): Promise<T> {
  return work.catch((error) => {
    throw located(`Hive table ${label(request)}`, error);
  });
}

export const hiveSink: Sink<AnyWriteOptions, HiveConnection> = {
  isCommitted: (request, by) => atTable(request, sinkOf(request).isCommitted(request, by)),
  keysKeptSince: async (request, upcoming) => sinkOf(request).keysKeptSince?.(request, upcoming),
  begin: (request) => atTable(request, sinkOf(request).begin(request)),
  stage: (request, state, split) => atTable(request, sinkOf(request).stage(request, state, split)),
  commit: (request, state, receipts) => atTable(request, sinkOf(request).commit(request, state, receipts)),
  keepAlive: async (request, state) => sinkOf(request).keepAlive?.(request, state),
  cleanUp: (request, state) => sinkOf(request).cleanUp(request, state),
  /** With no server or mode in it: a checkpoint is kept in the table's own ledger, and must outlive a change of either. */
  destination: (request) => `hive:${label(request)}`,
  server({ url }): string {
    const { hosts, session } = parseUrl(url);
    return JSON.stringify([hosts, session.zooKeeperNamespace, session.httpPath]);
  },
  readCheckpoint: (request, id) => sinkOf(request).readCheckpoint(request, id),
};
