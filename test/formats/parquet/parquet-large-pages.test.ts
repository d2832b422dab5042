/** Pages that hold far more than their size, as pyarrow writes them. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { batchBytes, bytesAt, isValid } from '../../../src/data/vectors/vector.ts';
import { openParquet } from '../../../src/formats/parquet/index.ts';
import { sourceOf } from '../../data/support.ts';
import { project } from '../../support/cli.ts';
import { pyarrow } from '../orc/support.ts';

async function batchesOf(column: string, options: string) {
  const folder = project();
  const write = `pq.write_table(pa.table({'a': ${column}}), 'f', data_page_size=1 << 30, ${options})`;
  await pyarrow(folder, `import pyarrow.parquet as pq\n${write}`);
  return (await openParquet(sourceOf(readFileSync(join(folder, 'f'))))).read();
}

test.each([
  ['a dictionary', "data_page_version='1.0'"],
  ['deltas', "data_page_version='2.0', use_dictionary=False, column_encoding='DELTA_BINARY_PACKED'"],
  ['plain values', 'use_dictionary=False'],
])('long lists in one page of %s come in small batches, with every item', async (_, options) => {
  const [rows, items] = [12, 400_003];
  const column = `[[None if i % 11 == 0 else (i + row) % 5 for i in range(${items})] for row in range(${rows})]`;
  let [row, wrong, largest] = [0, 0, 0];
  for await (const batch of await batchesOf(column, options)) {
    const { offsets, items: vector } = batch.columns[0] as any;
    largest = Math.max(largest, batch.length);
    for (let at = 0; at < batch.length; at++, row++) {
      expect(offsets[at + 1] - offsets[at]).toBe(items);
      for (let i = 0, slot = offsets[at]; i < items; i++, slot++)
        if ((isValid(vector, slot) ? Number(vector.values[slot]) : null) !== (i % 11 === 0 ? null : (i + row) % 5))
          wrong++;
    }
  }
  expect({ row, wrong }).toEqual({ row: rows, wrong: 0 });
  expect(largest).toBeLessThan(8);
});

test('long strings that share their prefixes come in small batches', async () => {
  const options = "use_dictionary=False, column_encoding='DELTA_BYTE_ARRAY'";
  const ends = [];
  for await (const batch of await batchesOf(
    "[None if i % 7 == 0 else 'x' * 500000 + str(i) for i in range(150)]",
    options,
  )) {
    expect(batchBytes(batch)).toBeLessThan(20 << 20);
    const vector = batch.columns[0] as any;
    for (let row = 0; row < batch.length; row++)
      ends.push(isValid(vector, row) ? String(Buffer.from(bytesAt(vector, row).subarray(499_999))) : null);
  }
  expect(ends).toEqual(Array.from({ length: 150 }, (_, i) => (i % 7 === 0 ? null : `x${i}`)));
});
