import type { z } from 'zod';
import { hbase } from '../../clients/hbase/definition.ts';
import type { connectionOptions, readOptions, writeOptions } from '../../clients/hbase/options.ts';
import type { WriteResult } from '../../clients/kit/contract.ts';
import type { ArrowRows, ResultRows } from '../../engine/direct/arrow-rows.ts';
import type { NamedConnection, ReadKeys, SessionOptions, WriteKeys } from '../../engine/direct/connection.ts';
import { sessionConnection } from './open.ts';

/** The keys of an HBase connection in lading.yaml. */
export type HBaseConnectionOptions = z.input<typeof connectionOptions>;
export interface HBaseSessionOptions extends SessionOptions {}
export interface HBaseReadOptions extends Omit<z.input<typeof readOptions>, 'connection'>, ReadKeys {}
/** A `key` counts once its write has finished, and for 90 days. */
export interface HBaseWriteOptions extends Omit<z.input<typeof writeOptions>, 'connection'>, WriteKeys {}

export interface HBaseSession {
  /** As `hbase.read`. */
  read(options: HBaseReadOptions): Promise<ResultRows>;
  /** As `hbase.write`. With `operation: 'delete'`, only the key columns are used. */
  write(rows: ArrowRows, options: HBaseWriteOptions): Promise<WriteResult>;
  /** Proves the connection, and gives a line for each thing proved. */
  check(): Promise<string[]>;
  /** Closes the results that were not read to their end. Idle connections end by themselves. */
  close(): Promise<void>;
}

/** Takes the path of hbase-site.xml, a connection's keys, or a named connection. It connects at the first call. */
export function hbaseSession(
  connection: string | HBaseConnectionOptions | NamedConnection,
  { signal, warn }: HBaseSessionOptions = {},
): HBaseSession {
  const keys = typeof connection === 'string' ? { site: connection } : connection;
  const script = sessionConnection(hbase, keys, { signal, warn });
  return {
    read: (options) => script.read('hbase.read', options),
    write: (rows, options) => script.write('hbase.write', rows, options),
    check: () => script.check(),
    close: () => script.close(),
  };
}
