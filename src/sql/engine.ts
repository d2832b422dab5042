/** A DuckDB that can reach nothing but the files it is given. */
import { availableParallelism } from 'node:os';
import type { DuckDBInstance, DuckDBMaterializedResult } from '@duckdb/node-api';
import type { Params } from '../core/params.ts';
import { bindParams } from './bind.ts';
import { quoteList, quoteText } from './quote.ts';

export interface EngineOptions {
  /** The only files that it may read or write. */
  readonly files?: readonly string[];
  /** Where it spills. Without one, it does not. */
  readonly spillFolder?: string;
  /** Default 512 MB. */
  readonly memoryLimitBytes?: number | undefined;
  /** Default: one for each core, and for each 128 MB of memory. */
  readonly threads?: number | undefined;
}

export interface RunOptions {
  readonly params?: Params | undefined;
  /** Statements to run first, whose temporary macros last for this one. */
  readonly setup?: readonly string[] | undefined;
}

export interface Statement extends Pick<RunOptions, 'setup'> {
  readonly sql: string;
}

const MEMORY_LIMIT_BYTES = 512 << 20;
const BYTES_PER_THREAD = 128 << 20;
/** Node, DuckDB's code, and their small allocations. */
const PROCESS_BYTES = 192 << 20;

/** The most that a process may hold to run a query under a memory limit, which counts only DuckDB's buffers. */
export function memoryCeiling(memoryLimitBytes = MEMORY_LIMIT_BYTES): number {
  return 1.5 * Math.max(memoryLimitBytes, MEMORY_LIMIT_BYTES) + PROCESS_BYTES;
}

export class Engine {
  readonly #instance: DuckDBInstance;

  private constructor(instance: DuckDBInstance) {
    this.#instance = instance;
  }

  static async open(options: EngineOptions = {}): Promise<Engine> {
    const { files = [], spillFolder = '', memoryLimitBytes = MEMORY_LIMIT_BYTES } = options;
    const { threads = Math.max(1, Math.min(availableParallelism(), Math.floor(memoryLimitBytes / BYTES_PER_THREAD))) } =
      options;
    const { DuckDBInstance } = await import('@duckdb/node-api');
    const instance = await DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
      allow_persistent_secrets: 'false',
      enable_external_file_cache: 'false',
      memory_limit: `${Math.floor(memoryLimitBytes)}B`,
      threads: String(threads),
    });
    const connection = await instance.connect();
    try {
      await connection.run(`
        SET GLOBAL TimeZone = 'UTC';
        SET GLOBAL Calendar = 'gregorian';
        SET temp_directory = ${quoteText(spillFolder)};
        SET allowed_paths = ${quoteList(files)};
        SET enable_external_access = false;
        SET allowed_configs = ['errors_as_json'];
        SET lock_configuration = true`);
    } catch (error) {
      instance.closeSync();
      throw error;
    } finally {
      connection.closeSync();
    }
    return new Engine(instance);
  }

  /**
   * Runs one statement to its end. Results are never streamed, because DuckDB's client ends a stream that fails as if
   * it were complete. An error is DuckDB's own, and may quote a value.
   */
  async run(sql: string, { params = {}, setup = [] }: RunOptions = {}): Promise<DuckDBMaterializedResult> {
    const connection = await this.#instance.connect();
    try {
      await connection.run(['SET errors_as_json = true', ...setup].join(';\n'));
      const statement = await connection.prepare(sql);
      await bindParams(statement, params);
      return await statement.run();
    } finally {
      connection.closeSync();
    }
  }

  /** The first row of a result, as text. */
  async texts(sql: string, options?: RunOptions): Promise<(string | null)[]> {
    const [row] = await (await this.run(sql, options)).getRows();
    return row.map((value) => (value === null ? null : String(value)));
  }

  close(): void {
    this.#instance.closeSync();
  }
}

let shared: Promise<Engine> | undefined;

/** One for each thread, with no files, for parsing and for constants. */
export function sharedEngine(): Promise<Engine> {
  shared ??= Engine.open({ threads: 1 }).catch((error) => {
    shared = undefined;
    throw error;
  });
  return shared;
}
