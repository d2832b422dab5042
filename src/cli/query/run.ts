import { parse } from 'yaml';
import type { AdHoc } from '../../clients/kit/connector.ts';
import { type Config, loadConfig } from '../../config/config.ts';
import { LadingError } from '../../core/errors.ts';
import { toParams } from '../../core/param-values.ts';
import type { Params } from '../../core/params.ts';
import { parseOptions } from '../../core/problems.ts';
import { DirectRun } from '../../engine/direct/direct-run.ts';
import { readTable } from '../../engine/direct/tables.ts';
import type { Caller } from '../../engine/job.ts';
import { getConnection } from '../../engine/settings.ts';
import { interruptible } from '../../system/interrupt.ts';
import { say } from '../output.ts';
import { type Output, printRows } from './print.ts';

export interface QueryFlags extends Output {
  readonly option?: Readonly<Record<string, string>>;
  readonly param?: Readonly<Record<string, string>>;
  readonly connection?: string;
  readonly catalog?: string;
  readonly config?: string;
}

/** Booleans, counts, lists and maps are YAML. All else is text, so that `,` and `|` need no quotes. */
function optionValue(key: string, text: string): unknown {
  if (!/^(?:true|false|\d+|\[.*\]|\{.*\})$/s.test(text)) return text;
  try {
    return parse(text);
  } catch (cause) {
    throw new LadingError(
      'Invalid',
      `--option ${key} is not valid YAML. Write it like schema={id: string, amount: "decimal(9,2)"}.`,
      { cause },
    );
  }
}

/** The read that serves the command: the first that says how, of those that take this type of connection. */
function readFor(
  { registry }: Config,
  type: string | undefined,
  { catalog }: QueryFlags,
): [uses: string, adHoc: AdHoc] {
  const reads = [...registry.steps].flatMap(([uses, step]) =>
    step.kind === 'read' && step.adHoc ? [{ uses, adHoc: step.adHoc, type: step.connectionType }] : [],
  );
  const found = reads.find((read) => read.type === type);
  if (!found) throw new LadingError('Invalid', `A ${type} connection cannot be queried. Read it in a pipeline.`);
  if ('catalogKey' in found.adHoc === (catalog !== undefined)) return [found.uses, found.adHoc];
  const takers = reads.flatMap((read) => ('catalogKey' in read.adHoc ? read.type : [])).join(' or ');
  throw new LadingError(
    'Invalid',
    `A connection of the type ${takers} has no SQL of its own, and only that takes a catalog. Give both --connection and --catalog to query a table in it.`,
  );
}

async function run(sql: string, flags: QueryFlags, config: Config, params: Params, signal: AbortSignal): Promise<void> {
  const { escapeFormulas = flags.escapeFormulas, ...extra } = Object.fromEntries(
    Object.entries(flags.option ?? {}).map(([key, text]) => [key, optionValue(key, text)]),
  );
  const { connection: name, catalog = '', format } = flags;
  const { registry } = config;
  const output = { format, escapeFormulas: escapeFormulas === true };
  const warn = (message: string): void => say(`Warning: ${message}`);
  const connection = name === undefined ? undefined : getConnection(config, name);
  const [uses, adHoc] = readFor(config, connection?.type, flags);
  const callerWith = (key: string, value: string): Caller => ({
    options: parseOptions(registry.step(uses).options, {
      ...extra,
      ...(connection && { connection: name }),
      [key]: value,
    }),
    connection: connection?.options,
  });
  if ('queryKey' in adHoc) {
    const call = { ...config, ...callerWith(adHoc.queryKey, sql), params, signal, warn };
    const reader = await readTable(await registry.load('read', uses), call);
    return printRows(reader.schema, reader.batches, output).finally(reader.close);
  }
  const { selectFrom } = await import('./select.ts');
  const direct = new DirectRun({ settings: config, registry, signal, warn }, { params });
  const callerFor = async (table: string): Promise<Caller> => {
    if ('tableKey' in adHoc) return callerWith(adHoc.tableKey, table);
    const known = await direct.withJob(({ context }) => adHoc.tableIn(catalog, context));
    if (known.toLowerCase() === table.toLowerCase()) return callerWith(adHoc.catalogKey, catalog);
    throw new LadingError('Invalid', `There is no table "${table}". The catalog's table is "${known}".`);
  };
  await selectFrom(direct, sql, uses, callerFor)
    .then(({ schema, batches }) => printRows(schema, batches, output))
    .finally(() => direct.close());
}

export async function query(sql: string, flags: QueryFlags): Promise<void> {
  const config = await loadConfig(flags.config);
  const params = toParams(flags.param ?? {});
  // Stopping by the signal lets temporary files be removed.
  await interruptible((signal) => run(sql, flags, config, params, signal));
}
