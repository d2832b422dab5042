/** Runs the steps of one connection in this process, with rows as Arrow. Scripts, tasks and each session API use it. */

import { randomBytes } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { WriteResult } from '../../clients/kit/contract.ts';
import type { Registry } from '../../clients/kit/registry.ts';
import { LadingError } from '../../core/errors.ts';
import { allowLoss, type Loss } from '../../core/fields.ts';
import { newRunId } from '../../core/ids.ts';
import type { Json } from '../../core/json.ts';
import { type ParamInput, toParams } from '../../core/param-values.ts';
import { parseOptions } from '../../core/problems.ts';
import { readKeys } from '../../pipeline/step-schema.ts';
import { LocalStore } from '../../storage/local-store.ts';
import { getConnection, type Settings } from '../settings.ts';
import { type ArrowRows, inputOf, type ResultRows, rowsOf } from './arrow-rows.ts';
import { type CallSettings, withContext } from './call.ts';
import { readTable, runCommand, type TableReader, writeTable } from './tables.ts';

export interface SessionOptions {
  /** Aborting it ends the running calls, which still clean up. */
  readonly signal?: AbortSignal;
  /** Default: `process.emitWarning`. */
  readonly warn?: (message: string) => void;
}

export interface CommandKeys {
  /** The values of `$name`. */
  readonly params?: Readonly<Record<string, ParamInput>> | undefined;
}

export interface ReadKeys extends CommandKeys {
  readonly columns?: readonly string[] | undefined;
  /** In DuckDB's SQL. */
  readonly where?: string | undefined;
}

export interface WriteKeys {
  readonly allowLoss?: readonly Loss[] | undefined;
  /** Of the writes to one table with one key, only the first takes effect. So a script can be run again. */
  readonly key?: string | undefined;
}

/**
 * A connection of lading.yaml, a plugin's too. Each call takes a value of `uses` and that step's keys, but for
 * `connection`. Nothing is retried, and nothing outlives a crash.
 *
 * @example
 * const rows = await warehouse.read('hive.read', { table: 'orders', where: 'total > 100' });
 * await archive.write('kusto.write', rows, { table: 'Orders', key: 'orders-2024-01-31' });
 */
export interface NamedConnection {
  readonly name: string;
  readonly type: string;
  /** Its other keys, with their variables filled in, for a client of your own. They hold its secrets. */
  readonly options: Readonly<Record<string, unknown>>;
  read<Keys extends object>(uses: string, keys: Keys & ReadKeys): Promise<ResultRows>;
  write<Keys extends object>(uses: string, rows: ArrowRows, keys: Keys & WriteKeys): Promise<WriteResult>;
  run<Keys extends object>(
    uses: string,
    keys: Keys & CommandKeys,
  ): Promise<{ readonly rows?: number; readonly value?: Json }>;
  /** Proves the connection, and gives a line for each thing proved. */
  check(): Promise<string[]>;
  /** Closes the results that were not read to their end. */
  close(): Promise<void>;
}

export class DirectConnection implements NamedConnection {
  readonly name: string;
  readonly type: string;
  readonly #options: NamedConnection['options'];
  readonly #registry: Registry;
  readonly #settings: CallSettings;
  readonly #open = new Set<TableReader>();
  /** To its steps, all its calls are one run. The folder is made only if one of them writes in it. */
  readonly #runScratch = new LocalStore(
    join(tmpdir(), `lading-${newRunId(Date.now(), Math.random())}${randomBytes(8).toString('hex')}`),
    { sync: false },
  );

  constructor(
    registry: Registry,
    { name, type, options }: Pick<NamedConnection, 'name' | 'type' | 'options'>,
    settings: CallSettings,
  ) {
    this.name = name;
    this.type = type;
    this.#options = options;
    this.#registry = registry;
    this.#settings = settings;
  }

  /** A getter, so that logging the connection shows no secret. */
  get options(): NamedConnection['options'] {
    return this.#options;
  }

  async read(uses: string, { params, columns, where, ...keys }: ReadKeys): Promise<ResultRows> {
    const reader = await readTable(await this.#registry.load('read', uses), {
      ...this.#callOf(uses, keys),
      columns: parseOptions(readKeys.columns, columns, ['columns']),
      where: parseOptions(readKeys.where, where, ['where']),
      params: toParams(params),
    });
    return rowsOf(reader, this.#open);
  }

  async write(uses: string, rows: ArrowRows, { allowLoss: losses, key, ...keys }: WriteKeys): Promise<WriteResult> {
    return writeTable(await this.#registry.load('write', uses), {
      ...this.#callOf(uses, keys),
      allowLoss: parseOptions(allowLoss, losses, ['allowLoss']),
      key: key === undefined ? undefined : String(key),
      ...(await inputOf(rows)),
    });
  }

  async run(uses: string, { params, ...keys }: CommandKeys): ReturnType<NamedConnection['run']> {
    const command = await this.#registry.load('command', uses);
    return runCommand(command, { ...this.#callOf(uses, keys), params: toParams(params) });
  }

  check(): Promise<string[]> {
    return withContext(this.#settings, async (context) => {
      const lines: string[] = [];
      for await (const line of (await this.#registry.loadAdmin(this.type)).check(this.#options, context))
        lines.push(line);
      return lines;
    });
  }

  async close(): Promise<void> {
    const readers = [...this.#open];
    this.#open.clear();
    await Promise.all(readers.map((reader) => reader.close()));
    await this.#runScratch.remove('');
  }

  #callOf(uses: string, keys: object): CallSettings & { connection: unknown; options: unknown } {
    const { options, connectionType } = this.#registry.step(uses);
    if (connectionType !== this.type)
      throw new LadingError(
        'Invalid',
        `Connection "${this.name}" has the type ${this.type}, which "${uses}" does not take.`,
      );
    const named = Object.hasOwn(options.shape, 'connection') && { connection: this.name };
    const parsed = parseOptions(options, { ...named, ...keys });
    return { ...this.#settings, runScratch: this.#runScratch, connection: this.#options, options: parsed };
  }
}

/** The connection that the configuration has under this name. Throws `Invalid` if there is none. */
export function namedConnection(
  registry: Registry,
  settings: Settings,
  name: string,
  session: SessionOptions,
): NamedConnection {
  const { type, options } = getConnection(settings, name);
  const own = { name, type, options: options as NamedConnection['options'] };
  return new DirectConnection(registry, own, { ...settings, signal: session.signal, warn: session.warn });
}
