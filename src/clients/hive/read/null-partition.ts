/**
 * Hive stores a NULL partition value under a name. For a text column it gives that name back, cut or padded to fit, and
 * for a boolean it gives true.
 */

import { LadingError } from '../../../core/errors.ts';
import { mayMatch } from '../../../data/predicate/may-match.ts';
import type { Schema } from '../../../data/types/types.ts';
import { NULL_PARTITION } from '../../../data/vectors/partitions.ts';
import { type Batch, bytesAt, isValid, newBits, setBit, type Vector } from '../../../data/vectors/vector.ts';
import { bufferOf } from '../../../data/vectors/views.ts';
import type { Selection } from '../../kit/contract.ts';
import type { HiveSession, StatementOptions } from '../client/session.ts';
import { quoteTable } from '../hiveql/quote.ts';
import { inputsOf } from './explain.ts';
import { type Relation, selectFrom } from './relation.ts';

/** By column, the text that stands for NULL. */
export type NullTexts = readonly (readonly [column: string, text: string])[];

/** A name that was cut short may be a real value too, which only the list of partitions shows. */
export async function findNullTexts(
  session: HiveSession,
  { table }: Relation,
  { schema: selected, predicate }: Selection,
): Promise<NullTexts> {
  if (!table) return [];
  const texts: [string, string][] = [];
  let partitions: string[][] | undefined;
  const valuesOf = async (index: number): Promise<Set<string>> => {
    partitions ??= (await session.rows(`show partitions ${quoteTable(table)}`)).map(([path]) =>
      (path ?? '').split('/'),
    );
    return new Set(partitions.map((parts) => parts[index]?.split('=')[1]));
  };
  for (const [index, { name, type }] of table.partitionColumns.entries()) {
    if (!selected.some((field) => field.name === name)) continue;
    const mayBeNull = mayMatch(predicate, [{ name, type }], () => ({ allNull: true }));
    if (type.kind === 'boolean' && mayBeNull && (await valuesOf(index)).has(NULL_PARTITION)) {
      const fix = `Use readMode: direct, or leave those rows out with "where: ${name} is not null".`;
      throw new LadingError('BadData', `Partition column "${name}" has a NULL, which Hive reads as true. ${fix}`);
    }
    if (type.kind !== 'string') continue;
    const text = NULL_PARTITION.slice(0, type.length);
    if (text !== NULL_PARTITION) {
      const values = await valuesOf(index);
      if (values.has(text) && values.has(NULL_PARTITION)) {
        const cause = `has both NULL and the value '${text}', which Hive reads alike`;
        throw new LadingError('BadData', `Partition column "${name}" ${cause}. Rename one of the partitions.`);
      }
      if (values.has(text)) continue;
    }
    texts.push([name, type.fixed ? text.padEnd(type.length ?? 0) : text]);
  }
  return texts;
}

/** In a query or a view, nothing tells which columns come from partitions, so Hive's value stays, and this warns. */
export async function warnOfNullPartitions(
  session: HiveSession,
  relation: Relation,
  selected: Schema,
  { settings, warn }: Pick<StatementOptions, 'settings'> & { warn(message: string): void },
): Promise<void> {
  const atRisk = selected.filter(({ type }) => type.kind === 'string' || type.kind === 'boolean');
  if (atRisk.length === 0 || relation.asGiven === 'listing' || (relation.table && relation.table.kind !== 'view'))
    return;
  const inputs = await inputsOf(session, relation.prefix + selectFrom(relation, ['*'], undefined), settings);
  for (const { name, type } of atRisk) {
    if (!['@', '/'].some((before) => inputs.includes(`${before}${name}=${NULL_PARTITION}`))) continue;
    const shown = type.kind === 'boolean' ? 'true' : `'${NULL_PARTITION}'`;
    warn(
      `It reads a partition in which "${name}" is NULL, and HiveQL shows that as ${shown}. Read the table itself to keep the NULL.`,
    );
  }
}

function withNulls(vector: Vector, text: Buffer): Vector {
  if (vector.layout !== 'bytes' && vector.layout !== 'dictionary') return vector;
  const { bytes } = vector.layout === 'bytes' ? vector : vector.dictionary;
  if (!bufferOf(bytes).includes(text)) return vector;
  const validity = newBits(vector.length);
  for (let row = 0; row < vector.length; row++) {
    if (isValid(vector, row) && !text.equals(bytesAt(vector, row))) setBit(validity, row);
  }
  return { ...vector, validity };
}

export function restoreNullPartitions(batch: Batch, nullTexts: NullTexts): Batch {
  const columns = batch.columns.map((vector, i) => {
    const text = nullTexts.find(([column]) => column === batch.schema[i].name)?.[1];
    return text === undefined ? vector : withNulls(vector, Buffer.from(text));
  });
  return { ...batch, columns };
}
