/** Makes batches ready to load: in the table's order and types, with no value that Hive would change. */

import { LadingError } from '../../../core/errors.ts';
import type { Loss } from '../../../core/fields.ts';
import { castBatch } from '../../../data/cast/index.ts';
import { type Field, findField } from '../../../data/types/types.ts';
import { formatValue, parseValue } from '../../../data/values/value-text.ts';
import { valueAt } from '../../../data/values/values.ts';
import { repeat } from '../../../data/vectors/select.ts';
import { type Batch, isValid, type Vector } from '../../../data/vectors/vector.ts';
import type { WriteSplit } from '../../kit/contract.ts';
import { type Layout, loadSchema } from './layout.ts';
import { columnRule, partitionRule, type Rule } from './value-rules.ts';

function enforce(rule: Rule | undefined, column: string, length: number, firstRow: number): void {
  for (let row = 0; rule && row < length; row++) {
    const problem = rule(row);
    if (problem) throw new LadingError('BadData', `Column "${column}", row ${firstRow + row + 1}: ${problem}.`);
  }
}

function unlessNull(vector: Vector, rule: Rule | undefined): Rule | undefined {
  return rule && ((row) => (isValid(vector, row) ? rule(row) : undefined));
}

function staticRule(vector: Vector, { type }: Field, text: string): Rule {
  return (row) => {
    const value = valueAt(vector, type, row);
    if (value !== null && formatValue(type, value) === text) return undefined;
    return 'it is not the value given under partition. Filter the rows, or leave the column out of partition';
  };
}

function conformBatch(batch: Batch, layout: Layout, allowLoss: readonly Loss[], firstRow: number): Batch {
  const { schema, length, columns } = castBatch(batch, loadSchema(layout), { allowLoss, firstRow, missing: 'null' });
  const ready = schema.map((field, i) => {
    const vector = columns[i];
    const check = (rule: Rule | undefined): void => enforce(rule, field.name, length, firstRow);
    const staticValue = layout.staticValues[i - layout.columns.length];
    if (typeof staticValue === 'string') {
      if (findField(batch.schema, field.name) >= 0) check(staticRule(vector, field, staticValue));
      return repeat(field.type, parseValue(field.type, staticValue) ?? null, length);
    }
    if (vector.validity && layout.keys?.includes(field.name)) {
      check((row) => (isValid(vector, row) ? undefined : 'a key cannot be NULL. Filter such rows out, or fill it in'));
    }
    const isPartition = staticValue === null;
    if (isPartition && field.type.kind === 'boolean')
      check((row) =>
        isValid(vector, row) ? undefined : 'Hive reads the partition of a NULL boolean as true. Fill it in',
      );
    const rule = isPartition ? partitionRule(vector, field.type) : columnRule(vector, field.type, layout, allowLoss);
    check(unlessNull(vector, rule));
    return vector;
  });
  return { schema, length, columns: ready };
}

/** The split's rows in `loadSchema(layout)`. */
export async function* conform(split: WriteSplit, layout: Layout, allowLoss: readonly Loss[]): AsyncIterable<Batch> {
  let firstRow = split.firstRow;
  for await (const batch of split.batches) {
    yield conformBatch(batch, layout, allowLoss, firstRow);
    firstRow += batch.length;
  }
}
