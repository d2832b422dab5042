import { type DataType, fieldsOf, itemOf } from '../../../data/types/types.ts';
import type { Batch, Vector } from '../../../data/vectors/vector.ts';
import { bufferOf } from '../../../data/vectors/views.ts';

const REPLACEMENT = Buffer.from('\ufffd');

function holdsReplacement(vector: Vector, type: DataType): boolean {
  if (vector.layout === 'list') return holdsReplacement(vector.items, itemOf(type));
  if (vector.layout === 'struct')
    return fieldsOf(type).some((field, i) => holdsReplacement(vector.fields[i], field.type));
  if (vector.layout !== 'bytes' || type.kind !== 'string') return false;
  return bufferOf(vector.bytes).includes(REPLACEMENT);
}

/** Hive sends U+FFFD for bytes that are not UTF-8. A table may also hold that very character, so this only warns. */
export async function* warnOfReplacedText(
  batches: AsyncIterable<Batch>,
  warn: (message: string) => void,
): AsyncIterable<Batch> {
  const warned = new Set<string>();
  for await (const batch of batches) {
    batch.schema.forEach(({ name, type }, i) => {
      if (warned.has(name) || !holdsReplacement(batch.columns[i], type)) return;
      warned.add(name);
      warn(
        `Column "${name}" holds U+FFFD, which Hive sends for bytes that are not UTF-8. To keep such bytes, cast the column to binary in a query.`,
      );
    });
    yield batch;
  }
}
