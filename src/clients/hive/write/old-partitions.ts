/**
 * Hive writes new rows as the table is defined, but reads them as their partition is. After an ALTER TABLE with no
 * CASCADE the two differ, and values change or the partition becomes unreadable. This refuses such a write beforehand.
 */

import { LadingError } from '../../../core/errors.ts';
import { formatType } from '../../../data/types/type-text.ts';
import { type DataType, type Field, findField } from '../../../data/types/types.ts';
import { formatValue, parseValue } from '../../../data/values/value-text.ts';
import { NULL_PARTITION, parsePartitionPath } from '../../../data/vectors/partitions.ts';
import type { HiveSession, TableInfo } from '../client/session.ts';
import { allowAdvice, type Settings } from '../client/settings.ts';
import { quoteName, quoteString, quoteTable } from '../hiveql/quote.ts';
import { toHiveType } from '../type-map.ts';
import type { Layout } from './layout.ts';
import type { PartitionValues } from './partition-count.ts';
import { formatOf } from './table-format.ts';

interface OldPartition {
  /** As Hive lists it: `a=1/b=x`. */
  readonly name: string;
  readonly key: string;
  readonly info: TableInfo;
}

/** A column of the rows that a partition lacks, or has with another type. */
interface Drift {
  readonly column: Field;
  readonly old: Field | undefined;
  /** True for a staged row whose value the partition would not give back. */
  readonly isLost: string;
}

export interface StagedWrite {
  readonly table: TableInfo;
  readonly layout: Layout;
  readonly overwrite: boolean;
  readonly touched: readonly PartitionValues[];
  /** Gives the staged rows. */
  readonly query: string;
  readonly settings: Settings;
  warn(text: string): void;
}

/** Types between which Hive's cast does what its readers do. */
const FAMILIES = [/^(?:int\d+|decimal)$/, /^float\d+$/, /^string$/];

/** Has Hive take a partition's values as they are written. With its check, it finds no partition of a number named `007`. */
const AS_WRITTEN = { 'hive.typecheck.on.insert': 'false' };

/** One text for all that name a partition, such as `19` and `19.00`. */
function keyOf({ partitionColumns }: Layout, values: PartitionValues): string {
  const plain = values.map((text, i) => {
    const { type } = partitionColumns[i];
    if (text === null || type.kind === 'string') return text?.trimEnd() ?? null;
    const value = parseValue(type, text);
    return value == null ? text : formatValue(type, value);
  });
  return JSON.stringify(plain);
}

async function oldPartitions(session: HiveSession, write: StagedWrite): Promise<OldPartition[]> {
  const { table, layout, touched } = write;
  const settings = (await session.accepts(AS_WRITTEN)) ? AS_WRITTEN : undefined;
  const keys = new Set(touched.map((values) => keyOf(layout, values)));
  const found: OldPartition[] = [];
  for (const [name] of await session.rows(`show partitions ${quoteTable(table)}`)) {
    const values = parsePartitionPath(name ?? '').map(({ value }) => value);
    const key = keyOf(layout, values);
    if (!keys.has(key)) continue;
    const spec = values.map(
      (value, i) => `${quoteName(layout.partitionColumns[i].name)}=${quoteString(value ?? NULL_PARTITION)}`,
    );
    try {
      found.push({ name: name ?? '', key, info: await session.describePartition(table, spec.join(', '), settings) });
    } catch (error) {
      if (settings || !(error instanceof LadingError) || error.kind !== 'Permanent') throw error;
      const risk = `Hive does not describe the partition ${name}, so Lading cannot check that it has the table's format and columns`;
      const keys = Object.keys(AS_WRITTEN);
      write.warn(`${risk}. That needs ${keys[0]}=false: ${allowAdvice(keys)}.`);
    }
  }
  return found;
}

function checkStorage({ table, layout }: StagedWrite, { name, info }: OldPartition): void {
  const isAlike =
    info.format === table.format &&
    info.serde === table.serde &&
    JSON.stringify(formatOf({ ...table, serdeProperties: info.serdeProperties })) === JSON.stringify(layout.format);
  if (isAlike) return;
  const how =
    info.format === table.format ? 'with another SerDe or other separators than' : `as ${info.format}, unlike`;
  const cause = `Its partition ${name} is stored ${how} the table, so Hive could not read rows that are added to it`;
  throw new LadingError('Permanent', `${cause}. Nothing was written. Overwrite that partition first, or drop it.`);
}

function lossTest(staged: string, type: DataType, old: DataType | undefined): string {
  if (!old || !FAMILIES.some((family) => family.test(type.kind) && family.test(old.kind)))
    return `${staged} is not null`;
  return `not (cast(cast(${staged} as ${toHiveType(old, staged)}) as ${toHiveType(type, staged)}) <=> ${staged})`;
}

/** ORC is read as the table is defined. So is Avro whose schema is a property of the table, and CASCADE mends all. */
function driftsOf({ table, layout }: StagedWrite, { info }: OldPartition): Drift[] {
  const hasOwnSchema = Object.keys(table.properties).some((key) => key.startsWith('avro.schema.'));
  if (table.format === 'orc' || hasOwnSchema || layout.added.length > 0) return [];
  return table.columns.flatMap((column, i) => {
    const old: Field | undefined = info.columns[table.format === 'text' ? i : findField(info.columns, column.name)];
    const isInPlace = old === info.columns[i];
    if (old && isInPlace && formatType(old.type) === formatType(column.type)) return [];
    return [{ column, old, isLost: lossTest(`c${i}`, column.type, isInPlace ? old?.type : undefined) }];
  });
}

function lostValue({ name }: OldPartition, { column, old }: Drift): LadingError {
  const has = old ? `still has "${old.name}" as ${formatType(old.type)}` : `lacks the column "${column.name}"`;
  const fix = "ALTER TABLE ... PARTITION (...) REPLACE COLUMNS (...), with the table's columns";
  return new LadingError(
    'Permanent',
    `Its partition ${name} ${has}, since the table was altered with no CASCADE, so Hive would not give these rows' ` +
      `values back. Nothing was written. Drop the partition, or bring it up to date by ${fix}.`,
  );
}

/** Runs a job only if some partition's columns differ, to see whether any of its new rows has a value at stake. */
export async function checkOldPartitions(session: HiveSession, write: StagedWrite): Promise<void> {
  const { table, layout, query, settings } = write;
  // The format of a transactional table cannot change.
  if (write.touched.length === 0 || (table.transactional && table.format === 'orc')) return;
  const partitions = await oldPartitions(session, write);
  if (!write.overwrite) for (const partition of partitions) checkStorage(write, partition);
  const drifts = partitions.flatMap((partition) => driftsOf(write, partition).map((drift) => ({ partition, drift })));
  const tests = [...new Set(drifts.map(({ drift }) => drift.isLost))];
  if (tests.length === 0) return;
  const by = layout.partitionColumns.map((_, i) => `c${layout.columns.length + i}`);
  const sums = tests.map((test) => `sum(if(${test}, 1, 0))`);
  const rows = await session.rows(`select ${[...sums, ...by].join(', ')} from (${query}) s group by ${by.join(', ')}`, {
    settings,
  });
  const counts = new Map(rows.map((row) => [keyOf(layout, row.slice(tests.length)), row]));
  const lost = drifts.find(({ partition, drift }) => counts.get(partition.key)?.[tests.indexOf(drift.isLost)] !== '0');
  if (lost) throw lostValue(lost.partition, lost.drift);
}
