/** Finds the partitions that a read needs, and gives their values. */

import { LadingError } from '../../../../core/errors.ts';
import { mayMatch } from '../../../../data/predicate/may-match.ts';
import type { Predicate } from '../../../../data/predicate/tree.ts';
import { formatType } from '../../../../data/types/type-text.ts';
import { type Field, findField, type Schema } from '../../../../data/types/types.ts';
import { parseValue } from '../../../../data/values/value-text.ts';
import type { Value } from '../../../../data/values/values.ts';
import { NULL_PARTITION, parsePartitionPath } from '../../../../data/vectors/partitions.ts';
import type { Metastore } from '../../client/metastore/client.ts';
import { getPartitions, type Partition, partitionNames } from '../../client/metastore/partitions.ts';
import type { Table } from '../../client/metastore/tables.ts';

/** Undefined if the text is not of the column's type. */
function tryValue({ type }: Field, text: string): Value | undefined {
  if (text === NULL_PARTITION) return null;
  if (type.kind !== 'string' || !type.fixed) return parseValue(type, text);
  return text + ' '.repeat(Math.max(0, (type.length ?? 0) - [...text].length));
}

export function partitionValue(column: Field, text: string, location: string): Value {
  const value = tryValue(column, text);
  if (value !== undefined) return value;
  const cause = `The partition at ${location} has a value for "${column.name}" that is not ${formatType(column.type)}`;
  throw new LadingError('BadData', `${cause}. Drop the partition, or leave the column out.`);
}

export function mayHoldMatch(predicate: Predicate, columns: Schema, values: readonly string[]): boolean {
  return mayMatch(predicate, columns, (name) => {
    const index = findField(columns, name);
    const value = tryValue(columns[index], values[index]);
    if (value === undefined) return undefined;
    return value === null ? { allNull: true } : { min: value, max: value, hasNull: false, hasNaN: Number.isNaN(value) };
  });
}

/** The one text that a column must have, if the metastore can match it: it compares text, and reads it as a pattern. */
function requiredText(predicate: Predicate, { name, type }: Field): string {
  if (type.kind !== 'string' || type.fixed) return '';
  for (const term of predicate.kind === 'and' ? predicate.terms : [predicate]) {
    if (term.kind === 'compare' && term.op === '=' && term.column === name && /^[\w-]+$/.test(term.value))
      return term.value;
  }
  return '';
}

/** Only the names of the others are fetched. */
export async function matchingPartitions(
  metastore: Metastore,
  table: Table,
  predicate: Predicate,
): Promise<Partition[]> {
  const columns = table.partitionColumns;
  const names = await partitionNames(
    metastore,
    table,
    columns.map((column) => requiredText(predicate, column)),
  );
  const valuesOf = (name: string): string[] => parsePartitionPath(name).map(({ value }) => value ?? NULL_PARTITION);
  const wanted = names.filter((name) => mayHoldMatch(predicate, columns, valuesOf(name)));
  const partitions = await getPartitions(metastore, table, wanted);
  if (partitions.length === wanted.length) return partitions;
  throw new LadingError('Restart', 'A partition was dropped while the read was planned.');
}
