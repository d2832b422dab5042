import type { z } from 'zod';
import type { WriteResult } from '../../clients/kit/contract.ts';
import { kusto } from '../../clients/kusto/definition.ts';
import type { connectionOptions, executeOptions, readOptions, writeOptions } from '../../clients/kusto/options.ts';
import type { ArrowRows, ResultRows } from '../../engine/direct/arrow-rows.ts';
import type {
  CommandKeys,
  NamedConnection,
  ReadKeys,
  SessionOptions,
  WriteKeys,
} from '../../engine/direct/connection.ts';
import { sessionConnection } from './open.ts';

/** The keys of a Kusto connection in lading.yaml. */
export type KustoConnectionOptions = z.input<typeof connectionOptions>;
export interface KustoSessionOptions extends SessionOptions {}
export interface KustoReadOptions extends Omit<z.input<typeof readOptions>, 'connection'>, ReadKeys {}
/** Only a transactional write heeds its `key`. */
export interface KustoWriteOptions extends Omit<z.input<typeof writeOptions>, 'connection'>, WriteKeys {}
export interface KustoExecuteOptions
  extends Omit<z.input<typeof executeOptions>, 'connection' | 'command'>,
    CommandKeys {}

export interface KustoSession {
  /** As `kusto.read`. A partial result fails the iteration, so its rows count only once that has ended. */
  read(options: KustoReadOptions): Promise<ResultRows>;
  /** As `kusto.write`. */
  write(rows: ArrowRows, options: KustoWriteOptions): Promise<WriteResult>;
  /** As `kusto.execute`. */
  execute(command: string, options?: KustoExecuteOptions): Promise<void>;
  /** Removes all that was kept for this database with `keep: true`, by any script or run. */
  removeKept(): Promise<void>;
  /** Proves the connection, and gives a line for each thing proved. */
  check(): Promise<string[]>;
  /** Closes the results that were not read to their end. */
  close(): Promise<void>;
}

/** Takes a connection's keys, or a named connection. It connects at the first call. */
export function kustoSession(
  connection: KustoConnectionOptions | NamedConnection,
  { signal, warn }: KustoSessionOptions = {},
): KustoSession {
  const script = sessionConnection(kusto, connection, { signal, warn });
  return {
    read: (options) => script.read('kusto.read', options),
    write: (rows, options) => script.write('kusto.write', rows, options),
    execute: async (command, options) => void (await script.run('kusto.execute', { ...options, command })),
    removeKept: async () => void (await script.run('kusto.cleanup', { allKept: true, params: {} })),
    check: () => script.check(),
    close: () => script.close(),
  };
}
