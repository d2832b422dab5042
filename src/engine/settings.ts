import { LadingError } from '../core/errors.ts';
import { suggest } from '../core/nearest.ts';
import type { Confinement } from '../storage/confined-store.ts';
import type { StorageSettings } from '../storage/stores.ts';

export interface Connection {
  readonly type: string;
  /** Parsed by the connector's schema. */
  readonly options: unknown;
  /** The most activities that one worker runs on it at once. */
  readonly maxConcurrency: number;
  /** Why it cannot be used here, such as a variable that is not set. It matters only to the steps that name it. */
  readonly fault?: string | undefined;
}

/** A worker's configuration once it is read, as plain JSON, so that it can cross to threads. */
export interface Settings {
  /** Where relative paths start when no pipeline file says. */
  readonly baseDir: string;
  readonly staging: string;
  readonly temp?: string | undefined;
  readonly storage: StorageSettings;
  readonly connections: Readonly<Record<string, Connection>>;
  readonly sql: { readonly memoryLimitBytes?: number | undefined; readonly threads?: number | undefined };
  /** Undefined for the worker inside a local run, which may use any path that its user can. */
  readonly confinement?: Confinement | undefined;
  /** Hidden in every message that leaves the worker. */
  readonly secrets: readonly string[];
}

export function getConnection({ connections }: Pick<Settings, 'connections'>, name: string, type?: string): Connection {
  if (!Object.hasOwn(connections, name)) {
    throw new LadingError(
      'Invalid',
      `The configuration has no connection "${name}". ${suggest(name, Object.keys(connections))}`,
    );
  }
  const connection = connections[name];
  if (connection.fault) throw new LadingError('Invalid', connection.fault);
  if (type !== undefined && connection.type !== type) {
    throw new LadingError('Invalid', `Connection "${name}" has the type ${connection.type}, and this needs ${type}.`);
  }
  return connection;
}
