import { type Attempt, brokenReply, partialFailure } from '../../errors.ts';

/** A row of a command's result, by column name. Numbers above 2^53 are rounded, so it is for names and counts. */
export type Row = Readonly<Record<string, unknown>>;

interface Table {
  readonly Columns: readonly { readonly ColumnName: string }[];
  readonly Rows: readonly (readonly unknown[] | { readonly Exceptions?: unknown[]; OneApiErrors?: unknown[] })[];
}

const ERROR_SEVERITY = 2;

function rowsOf(attempt: Attempt, { Columns, Rows }: Table): Row[] {
  return Rows.map((row) => {
    if (Array.isArray(row)) return Object.fromEntries(Columns.map(({ ColumnName }, i) => [ColumnName, row[i]]));
    const { Exceptions, OneApiErrors } = row as Exclude<typeof row, readonly unknown[]>;
    throw partialFailure(attempt, (Exceptions ?? OneApiErrors)?.[0]);
  });
}

/** The first table of a v1 reply, unless any part of the reply reports a failure. */
export function readCommandReply(attempt: Attempt, body: string): Row[] {
  let reply: { Tables?: Table[]; Exceptions?: unknown[] } | null;
  try {
    reply = JSON.parse(body);
  } catch {
    throw brokenReply(attempt, 'it is not valid JSON');
  }
  if (reply?.Exceptions?.length) throw partialFailure(attempt, reply.Exceptions[0]);
  if (!Array.isArray(reply?.Tables)) throw brokenReply(attempt, 'it has no tables');
  const [result = [], ...others] = reply.Tables.map((table) => rowsOf(attempt, table));
  const failed = others.flat().find(({ Severity }) => typeof Severity === 'number' && Severity <= ERROR_SEVERITY);
  if (failed !== undefined) throw partialFailure(attempt, String(failed.StatusDescription));
  return result;
}
