/** Rows on their way to Spark, as Parquet, which it reads in the calendar that Lading writes. */

import { LadingError } from '../../../core/errors.ts';
import type { Loss } from '../../../core/fields.ts';
import { castBatch } from '../../../data/cast/index.ts';
import { firstMisfit } from '../../../data/time/time-units.ts';
import { type DataType, fieldsOf, itemOf, type Schema } from '../../../data/types/types.ts';
import { trim } from '../../../data/vectors/trim.ts';
import type { Batch, Vector } from '../../../data/vectors/vector.ts';
import { encodeParquet } from '../../../formats/parquet/index.ts';
import type { WriteSplit } from '../../kit/contract.ts';
import { keysRule } from '../write/value-rules.ts';
import { byPosition } from './dialect.ts';
import { storedType } from './spark-types.ts';

const BELOW_MICROS =
  'a time has digits below a microsecond, which Spark does not hold. Use Hive as the engine, cast it to a string ' +
  'in an earlier step, or add allowLoss: [timestampPrecision] to round down';
const BAD_KEYS = "a map has a NULL key or a key twice, as Spark's maps cannot. Make it a list of structs";

export function storedSchema(schema: Schema): Schema {
  return schema.map(({ name, type }) => ({ name, type: storedType(type, name) }));
}

/** The first row of a trimmed vector with such a map at any depth; -1 if there is none. */
function firstBadKeys(vector: Vector, type: DataType): number {
  if (vector.layout === 'struct') {
    const rows = fieldsOf(type).map((field, i) => firstBadKeys(vector.fields[i], field.type));
    return rows.find((row) => row >= 0) ?? -1;
  }
  if (vector.layout !== 'list') return -1;
  const rule = type.kind === 'map' ? keysRule(vector, type.key) : undefined;
  for (let row = 0; rule && row < vector.length; row++) if (rule(row)) return row;
  const item = firstBadKeys(vector.items, itemOf(type));
  return item < 0 ? -1 : vector.offsets.findIndex((offset) => offset > item) - 1;
}

function checkValues({ schema, columns }: Batch, allowLoss: readonly Loss[], firstRow: number): void {
  for (const [i, { name, type }] of schema.entries()) {
    const vector = trim(columns[i]);
    const refuse = (row: number, cause: string): void => {
      if (row >= 0) throw new LadingError('BadData', `Column "${name}", row ${firstRow + row + 1}: ${cause}.`);
    };
    if (!allowLoss.includes('timestampPrecision')) refuse(firstMisfit(vector, 'micros'), BELOW_MICROS);
    refuse(firstBadKeys(vector, type), BAD_KEYS);
  }
}

export function encodeForSpark(
  schema: Schema,
  split: WriteSplit,
  allowLoss: readonly Loss[],
): AsyncIterable<Uint8Array> {
  const stored = storedSchema(schema);
  const inFile = byPosition(stored);
  async function* batches(): AsyncIterable<Batch> {
    let { firstRow } = split;
    for await (const given of split.batches) {
      const batch = castBatch(given, stored, { firstRow });
      checkValues(batch, allowLoss, firstRow);
      yield { ...batch, schema: inFile };
      firstRow += batch.length;
    }
  }
  return encodeParquet(inFile, batches(), { allowLoss, firstRow: split.firstRow });
}
