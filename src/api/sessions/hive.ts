import type { z } from 'zod';
import { closeIdleSessions } from '../../clients/hive/client/pool.ts';
import { type connectionOptions, hive } from '../../clients/hive/definition.ts';
import { HiveWarehouseSession } from '../../clients/hive/hwc/session.ts';
import { messageOf } from '../../core/errors.ts';
import { parseOptions } from '../../core/problems.ts';
import type { ArrowRows, ResultRows } from '../../engine/direct/arrow-rows.ts';
import { ScriptSteps, type SessionOptions, type WriteKeys } from '../../engine/direct/script-steps.ts';
import { storageSettings } from '../../storage/stores.ts';

/** The keys of a Hive connection in lading.yaml. */
export type HiveConnectionOptions = z.input<typeof connectionOptions>;

export interface HiveSessionOptions extends SessionOptions {
  /** Credentials for a remote `staging`, as under `storage` in lading.yaml. */
  readonly storage?: z.input<typeof storageSettings>;
}

export type HiveSession = HiveWarehouseSession<ResultRows, ArrowRows>;

/** Takes a JDBC URL, or a connection's keys. It connects at the first call. */
export function hiveSession(connection: string | HiveConnectionOptions, options: HiveSessionOptions = {}): HiveSession {
  const { signal, warn = (message) => process.emitWarning(message, 'LadingWarning') } = options;
  const storage = parseOptions(storageSettings, options.storage, ['storage']);
  const keys = typeof connection === 'string' ? { url: connection } : connection;
  const script = new ScriptSteps(hive.connection, keys, { signal, warn, storage });
  return new HiveWarehouseSession<ResultRows, ArrowRows>({
    command: (uses, given) => script.command(hive.steps[uses], given),
    read: (given) => script.read(hive.steps['hive.read'], given),
    write: (uses, rows, given) => script.write(hive.steps[uses], rows, given as WriteKeys),
    swallow(error): void {
      if (signal?.aborted) throw error;
      warn(`executeUpdate failed: ${messageOf(error)}`);
    },
    close: () => script.close().then(closeIdleSessions),
  });
}
