import { LadingError, located } from '../../core/errors.ts';
import type { Command } from '../kit/contract.ts';
import { withSession } from './client/session.ts';
import { bindParams, splitStatements } from './hiveql/bind.ts';
import type { ExecuteOptions, HiveConnection } from './options.ts';

/** These last only as long as the session, so a retry may run them again. */
const SESSION_ONLY = /^(?:set|reset|use|add|create\s+temporary)\b/i;

/** Once a statement has taken effect, a failure of a later one no longer means that nothing happened. */
function failureAt(error: unknown, index: number, statements: readonly string[]): unknown {
  if (statements.length === 1 || !(error instanceof LadingError)) return error;
  const place = `Statement ${index + 1} of ${statements.length}`;
  if (statements.slice(0, index).every((statement) => SESSION_ONLY.test(statement))) return located(place, error);
  const kind = error.kind === 'Transient' ? 'UnknownOutcome' : error.kind;
  return new LadingError(kind, `${place}: ${error.message} Those before it took effect.`, {
    cause: error,
    code: error.code,
  });
}

export const hiveCommand: Command<ExecuteOptions, HiveConnection> = {
  repeatable: (options) => options.repeatable,

  async run({ options, connection, context }): Promise<{ rows?: number }> {
    const statements = [options.statement].flat().flatMap((text) => splitStatements(bindParams(text, context.params)));
    if (statements.length === 0)
      throw new LadingError('Invalid', 'statement holds only comments. Give it some HiveQL.');
    return withSession(connection, { signal: context.signal, database: options.database }, async (session) => {
      let total: number | undefined;
      for (const [index, statement] of statements.entries()) {
        const { rows } = await session.execute(statement, { settings: options.settings }).catch((error) => {
          throw failureAt(error, index, statements);
        });
        if (rows !== undefined) total = (total ?? 0) + rows;
      }
      return total === undefined ? {} : { rows: total };
    });
  },
};
