/**
 * Hive's binary row format has no mark for a union's member that is NULL, so that comes back as an earlier row's value.
 * Rows take that format from one task to the next, and from a job to a fetch.
 */
import type { Schema } from '../../../data/types/types.ts';
import type { HiveSession } from '../client/session.ts';
import type { Settings } from '../client/settings.ts';
import { hasKind } from '../type-map.ts';
import { mayShuffle, runsWithoutJob } from './explain.ts';
import { type Relation, selectFrom } from './relation.ts';

interface Read {
  readonly schema: Schema;
  readonly mode: 'fetch' | 'staged';
  readonly condition?: string | undefined;
  readonly settings?: Settings | undefined;
  warn(text: string): void;
}

export async function warnOfNullMembers(session: HiveSession, relation: Relation, read: Read): Promise<void> {
  const { schema, mode, condition, settings } = read;
  const column = schema.find(({ type }) => hasKind(type, 'union'));
  if (!column) return;
  const query = (relation.asGiven && relation.query) || relation.prefix + selectFrom(relation, ['*'], condition);
  const isAtRisk =
    mode === 'fetch' ? !(await runsWithoutJob(session, query, settings)) : await mayShuffle(session, query, settings);
  if (!isAtRisk) return;
  read.warn(
    `Column "${column.name}" holds unions, and Hive's job for this read may change one whose member is NULL. ` +
      'If there are such, read the table with readMode: staged, and sort, join or group it in a sql step.',
  );
}
