import { toMs } from '../../core/duration.ts';
import { LadingError } from '../../core/errors.ts';
import type { Command } from '../kit/contract.ts';
import { findTemporary } from './admin.ts';
import { KustoClient } from './client/client.ts';
import { awaitOperation } from './client/operations.ts';
import type { Row } from './client/reply/command-reply.ts';
import { cleanMessage } from './errors.ts';
import { bindKql } from './kql/bind.ts';
import type { CleanupOptions, ExecuteOptions, KustoConnection } from './options.ts';

type Result = Awaited<ReturnType<Command['run']>>;

const RUN_DIGITS = 16;

const ROLES: readonly (readonly [RegExp, string])[] = [
  [/^\.(show|export)\b/, 'Database Viewer'],
  [/^\.(append|ingest)\b/, 'Table Ingestor'],
  [/^\.(create|set)(-merge|-or-append)?\s/, 'Database User'],
  [/^\.(alter|drop|clear|move|replace|rename|delete|set-or-replace)\b.*\b(table|extents|column)\b/s, 'Table Admin'],
];

/** Some commands answer HTTP 200 and report their failure in a row. */
function checkRows(client: KustoClient, text: string, rows: readonly Row[]): void {
  if (text.startsWith('.show')) return;
  const failed = rows.find(
    (row) =>
      row.Result === 'Failed' || row.ResultExtentId === 'Failed' || row.HasErrors === true || row.HasErrors === 1,
  );
  if (failed === undefined) return;
  const reason = cleanMessage(String(failed.Reason ?? failed.Details ?? 'See .show ingestion failures'), text);
  throw new LadingError('Permanent', `${client.place} reports that part of the command failed: ${reason}`);
}

export const kustoExecute: Command<ExecuteOptions, KustoConnection> = {
  repeatable: (options) => options.repeatable,

  async run({ options, connection, context }): Promise<Result> {
    const text = bindKql(options.command, context.params);
    if (!text.startsWith('.')) {
      throw new LadingError('Invalid', 'A Kusto command starts with a dot. Use kusto.read for a query.');
    }
    const client = new KustoClient(connection, context.signal, options.requestOptions);
    const { repeatable } = options;
    const role = ROLES.find(([pattern]) => pattern.test(text))?.[1] ?? 'Database Admin';
    const rows = await client.command(text, { role, repeatable });
    const onlyId = rows.length === 1 && Object.keys(rows[0]).join() === 'OperationId';
    if (!onlyId || text.startsWith('.show')) {
      checkRows(client, text, rows);
      return { rows: rows.length };
    }
    const timeLimitMs = toMs(options.timeLimit);
    return { value: { operationId: await awaitOperation(client, { started: rows, text, timeLimitMs, repeatable }) } };
  },
};

export const kustoCleanup: Command<CleanupOptions, KustoConnection> = {
  repeatable: () => true,

  async run({ options, connection, context }): Promise<Result> {
    const client = new KustoClient(connection, context.signal);
    const searches = [findTemporary(client, context, ['temp', 'kept', 'queued'], context.id.slice(0, RUN_DIGITS))];
    if (options.allKept) searches.push(findTemporary(client, context, ['kept']));
    let removed = 0;
    for (const search of searches) {
      for await (const leftover of search) {
        await leftover.remove();
        removed++;
      }
    }
    return { value: { removed } };
  },
};
