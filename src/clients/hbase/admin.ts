import type { Admin, Leftover } from '../kit/contract.ts';
import { clientOf } from './client/client.ts';
import type { HBaseConnection } from './options.ts';

export const hbaseAdmin: Admin<HBaseConnection> = {
  async *check(connection, { signal }): AsyncIterable<string> {
    yield* (await clientOf(connection)).check(signal);
  },

  /** There are none: a write makes nothing temporary, and markers expire by themselves. */
  async *leftovers(): AsyncIterable<Leftover> {},
};
