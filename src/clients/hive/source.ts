/** `hive.read`, through HiveServer2 or around it. */
import type { Request, Source } from '../kit/contract.ts';
import { directSource } from './direct/source.ts';
import type { HiveConnection, ReadOptions } from './options.ts';
import { serverSource } from './read/server-source.ts';

type HiveSource = Source<ReadOptions, HiveConnection>;

function sourceOf({ options }: Request<ReadOptions, HiveConnection>): HiveSource {
  return options.readMode === 'direct' ? directSource : serverSource;
}

export const hiveSource: HiveSource = {
  begin: (request, select) => sourceOf(request).begin(request, select),
  read: (request, selection, state, split) => sourceOf(request).read(request, selection, state, split),
  keepAlive: async (request, state) => sourceOf(request).keepAlive?.(request, state),
  cleanUp: async (request, state) => sourceOf(request).cleanUp?.(request, state),
};
