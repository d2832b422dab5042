import { parse } from 'yaml';
import { getStepType } from '../../clients/kit/step-types.ts';
import { loadConfig } from '../../config/config.ts';
import { LadingError } from '../../core/errors.ts';
import { toParams } from '../../core/param-values.ts';
import { parseOptions } from '../../core/problems.ts';
import { readTable, type StandaloneSettings, type TableReader, withContext } from '../../engine/direct/standalone.ts';
import type { Wanted } from '../../engine/reading.ts';
import { getConnection, type Settings } from '../../engine/settings.ts';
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

type Hints = Wanted['hints'];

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

async function openRead(
  uses: string,
  given: object,
  connection: unknown,
  call: StandaloneSettings & { readonly hints?: Hints },
): Promise<TableReader> {
  const step = getStepType(uses);
  if (step.kind !== 'read') throw new TypeError(`${uses} is not a read`);
  return readTable(await step.load(), { ...call, options: parseOptions(step.options, given), connection });
}

async function run(sql: string, flags: QueryFlags, settings: Settings, call: StandaloneSettings): Promise<void> {
  const { escapeFormulas = flags.escapeFormulas, ...extra } = Object.fromEntries(
    Object.entries(flags.option ?? {}).map(([key, text]) => [key, optionValue(key, text)]),
  );
  const { connection: name, catalog, format } = flags;
  const output = { format, escapeFormulas: escapeFormulas === true };
  const connection =
    name === undefined ? undefined : getConnection(settings, name, catalog === undefined ? undefined : 'hbase');
  if (catalog === undefined ? connection?.type === 'hbase' : !connection) {
    throw new LadingError(
      'Invalid',
      'HBase has no SQL of its own. Give both --connection and --catalog to query a table in it.',
    );
  }
  if (connection && catalog === undefined) {
    const reader = await openRead(
      `${connection.type}.read`,
      { ...extra, connection: name, query: sql },
      connection.options,
      call,
    );
    return printRows(reader.schema, reader.batches, output).finally(reader.close);
  }
  const { selectFrom } = await import('./select.ts');
  await withContext(call, async (context) => {
    const open = async (table: string, hints: Hints): Promise<TableReader> => {
      if (!connection) return openRead('file.read', { ...extra, path: table }, undefined, { ...call, hints });
      const { catalogTableName } = await import('../../clients/hbase/index.ts');
      const known = await catalogTableName(catalog as string, context.openUserPath);
      if (known.toLowerCase() !== table.toLowerCase()) {
        throw new LadingError('Invalid', `There is no table "${table}". The catalog's table is "${known}".`);
      }
      return openRead('hbase.read', { ...extra, connection: name, catalog }, connection.options, { ...call, hints });
    };
    const { schema, batches } = await selectFrom(sql, open, context, settings.sql);
    await printRows(schema, batches, output);
  });
}

export async function query(sql: string, flags: QueryFlags): Promise<void> {
  const settings = await loadConfig(flags.config);
  const params = toParams(flags.param ?? {});
  const warn = (message: string): void => say(`Warning: ${message}`);
  // Stopping by the signal lets temporary files be removed.
  await interruptible((signal) => run(sql, flags, settings, { params, storage: settings.storage, signal, warn }));
}
