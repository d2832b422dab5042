/** Runs the steps of one connection in this process, with rows as Arrow. Each session API is built on it. */

import type { ConnectionDefinition, StepDefinition } from '../../clients/kit/connector.ts';
import type { Command } from '../../clients/kit/contract.ts';
import type { Loss } from '../../core/fields.ts';
import { allowLoss } from '../../core/fields.ts';
import { type ParamInput, toParams } from '../../core/param-values.ts';
import { parseOptions } from '../../core/problems.ts';
import { readKeys } from '../../pipeline/step-schema.ts';
import { type ArrowRows, inputOf, type ResultRows, rowsOf } from './arrow-rows.ts';
import {
  openContext,
  readTable,
  runCommand,
  type StandaloneSettings,
  type TableReader,
  type WriteResult,
  withContext,
  writeTable,
} from './standalone.ts';

type Step<Kind> = Extract<StepDefinition, { kind: Kind }>;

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

export class ScriptSteps {
  readonly #definition: ConnectionDefinition;
  readonly #call: StandaloneSettings & { readonly connection: unknown };
  readonly #open = new Set<TableReader>();
  /** To its steps, a session is one run. */
  readonly #run = openContext();

  constructor(definition: ConnectionDefinition, connection: unknown, settings: StandaloneSettings) {
    this.#definition = definition;
    this.#call = {
      ...settings,
      runScratch: this.#run.context.scratch,
      connection: parseOptions(definition.options, connection),
    };
  }

  async read(step: Step<'read'>, { params, columns, where, ...keys }: ReadKeys): Promise<ResultRows> {
    const reader = await readTable(await step.load(), {
      ...this.#callOf(step, keys),
      columns: parseOptions(readKeys.columns, columns, ['columns']),
      where: parseOptions(readKeys.where, where, ['where']),
      params: toParams(params),
    });
    return rowsOf(reader, this.#open);
  }

  async write(
    step: Step<'write'>,
    rows: ArrowRows,
    { allowLoss: losses, key, ...keys }: WriteKeys,
  ): Promise<WriteResult> {
    return writeTable(await step.load(), {
      ...this.#callOf(step, keys),
      allowLoss: parseOptions(allowLoss, losses, ['allowLoss']),
      key: key === undefined ? undefined : String(key),
      ...(await inputOf(rows)),
    });
  }

  async command<Keys extends CommandKeys>(
    step: Step<'command'>,
    { params, ...keys }: Keys,
  ): ReturnType<Command['run']> {
    return runCommand(await step.load(), { ...this.#callOf(step, keys), params: toParams(params) });
  }

  check(): Promise<string[]> {
    return withContext(this.#call, async (context) => {
      const lines: string[] = [];
      for await (const line of (await this.#definition.load()).check(this.#call.connection, context)) lines.push(line);
      return lines;
    });
  }

  /** Closes the results that were not read to their end. */
  async close(): Promise<void> {
    const readers = [...this.#open];
    this.#open.clear();
    await Promise.all(readers.map((reader) => reader.close()));
    await this.#run.close();
  }

  #callOf(step: StepDefinition, keys: object): StandaloneSettings & { connection: unknown; options: unknown } {
    return { ...this.#call, options: parseOptions(step.options, { connection: this.#definition.type, ...keys }) };
  }
}
