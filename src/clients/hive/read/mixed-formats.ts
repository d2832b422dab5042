/**
 * Hive converts the rows of a partition that is not ORC for a table that now is. It reuses one list for each row there,
 * and never shortens it, so a list keeps the last items of a longer one before it.
 */

import { LadingError } from '../../../core/errors.ts';
import type { Schema } from '../../../data/types/types.ts';
import { formatOfInput } from '../client/describe.ts';
import type { HiveSession } from '../client/session.ts';
import type { Settings } from '../client/settings.ts';
import { hasKind } from '../type-map.ts';
import { partitionFormats } from './explain.ts';
import { type Relation, selectFrom } from './relation.ts';

function mayMixFormats({ table, asGiven }: Relation): boolean {
  if (!table || table.kind === 'view') return asGiven !== 'listing';
  return table.format === 'orc' && !table.transactional && table.partitionColumns.length > 0;
}

export async function checkListsReadable(
  session: HiveSession,
  relation: Relation,
  { schema, condition, settings }: { schema: Schema; condition?: string | undefined; settings?: Settings | undefined },
): Promise<void> {
  const column = schema.find(({ type }) => hasKind(type, 'list'));
  if (!column || !mayMixFormats(relation)) return;
  const partitions = await partitionFormats(
    session,
    relation.prefix + selectFrom(relation, ['*'], condition),
    settings,
  );
  const mixed = partitions.find(({ own, table }) => formatOfInput(table) === 'orc' && formatOfInput(own) !== 'orc');
  if (!mixed) return;
  throw new LadingError(
    'Permanent',
    `Column "${column.name}" holds lists, and ${mixed.location} is a partition of an ORC table that is not ORC itself. ` +
      'Hive adds items of earlier rows to such lists. Read that partition through a table of its own format, or leave the column out.',
  );
}
