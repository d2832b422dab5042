import { isUtf8 } from 'node:buffer';
import { plainBytes } from '../../../data/vectors/select.ts';
import type { Vector } from '../../../data/vectors/vector.ts';
import { type BytesVector, bytesAt, type DictionaryVector } from '../../../data/vectors/vector.ts';
import { viewOf } from '../../../data/vectors/views.ts';
import { EMPTY, keyAfter } from '../client/keys.ts';
import type { Interval } from './coder.ts';
import { BadValue, type Bound, type Coder, type Spans, validityOf } from './coder.ts';
import { PADDING, Source } from './padded-copy.ts';

function gather(spans: Spans): BytesVector {
  const { starts, ends, length } = spans;
  const offsets = new Int32Array(length + 1);
  for (let i = 0, size = 0; i < length; i++) {
    if (starts[i] >= 0) size += ends[i] - starts[i];
    offsets[i + 1] = size;
  }
  const room = new Uint8Array(offsets[length] + PADDING);
  const [source, target] = [new Source(spans.bytes), viewOf(room)];
  for (let i = 0; i < length; i++) if (starts[i] >= 0) source.copyPadded(starts[i], ends[i], target, offsets[i]);
  return { layout: 'bytes', length, validity: validityOf(spans), offsets, bytes: room.subarray(0, offsets[length]) };
}

/** All values are UTF-8 if their concatenation is, and none starts inside a character. */
function checkText(vector: BytesVector): void {
  const { bytes, offsets, length } = vector;
  let valid = isUtf8(bytes);
  for (let i = 0; valid && i < length; i++) valid = offsets[i] === bytes.length || (bytes[offsets[i]] & 0xc0) !== 0x80;
  if (valid) return;
  const index = offsets.findIndex((_, i) => !isUtf8(bytesAt(vector, i)));
  throw new BadValue(index, 'it is not UTF-8 text. Give the column the type that it was written with, or binary.');
}

function boundBytes({ value }: Bound): Buffer {
  return typeof value === 'string' ? Buffer.from(value) : Buffer.from(value as Uint8Array);
}

/** UTF-8 or raw bytes, with no length and no terminator. */
export function bytesCoder(kind: 'string' | 'binary'): Coder {
  return {
    type: { kind },
    decode(spans): Vector {
      const vector = gather(spans);
      if (kind === 'string') checkText(vector);
      return vector;
    },
    encode: (vector) => plainBytes(vector as BytesVector | DictionaryVector),
    intervals(from, to): Interval[] {
      const least = from ? boundBytes(from) : EMPTY;
      const low = from?.included === false ? keyAfter(least) : least;
      const high = to && boundBytes(to);
      return high && low.compare(high) > 0 ? [] : [{ low, high }];
    },
  };
}
