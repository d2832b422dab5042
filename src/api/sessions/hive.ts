import type { z } from 'zod';
import { closeIdleSessions } from '../../clients/hive/client/pool.ts';
import { hive } from '../../clients/hive/definition.ts';
import { HiveWarehouseSession } from '../../clients/hive/hwc/session.ts';
import type { connectionOptions } from '../../clients/hive/options.ts';
import { messageOf } from '../../core/errors.ts';
import { parseOptions } from '../../core/problems.ts';
import type { ArrowRows, ResultRows } from '../../engine/direct/arrow-rows.ts';
import type { NamedConnection, SessionOptions, WriteKeys } from '../../engine/direct/connection.ts';
import { storageSettings } from '../../storage/stores.ts';
import { sessionConnection } from './open.ts';

/** The keys of a Hive connection in lading.yaml. */
export type HiveConnectionOptions = z.input<typeof connectionOptions>;

export interface HiveSessionOptions extends SessionOptions {
  /** Credentials for a remote `staging`, as under `storage` in lading.yaml. */
  readonly storage?: z.input<typeof storageSettings>;
}

export type HiveSession = HiveWarehouseSession<ResultRows, ArrowRows>;

/** Takes a JDBC URL, a connection's keys, or a named connection. It connects at the first call. */
export function hiveSession(
  connection: string | HiveConnectionOptions | NamedConnection,
  options: HiveSessionOptions = {},
): HiveSession {
  const { signal, warn = (message) => process.emitWarning(message, 'LadingWarning') } = options;
  const storage = parseOptions(storageSettings, options.storage, ['storage']);
  const keys = typeof connection === 'string' ? { url: connection } : connection;
  const script = sessionConnection(hive, keys, { signal, warn, storage });
  return new HiveWarehouseSession<ResultRows, ArrowRows>({
    command: (uses, given) => script.run(uses, given),
    read: (given) => script.read('hive.read', given),
    write: (uses, rows, given) => script.write(uses, rows, given as WriteKeys),
    swallow(error): void {
      if (signal?.aborted) throw error;
      warn(`executeUpdate failed: ${messageOf(error)}`);
    },
    close: () => script.close().then(closeIdleSessions),
  });
}
