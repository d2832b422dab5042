/** Decodes the values of a page, which has no slot for NULL, into a vector of their physical type. */
import { copyBytes } from '../../data/vectors/bytes-builder.ts';
import { slice } from '../../data/vectors/select.ts';
import { type BytesVector, newBits, setBit, type Vector } from '../../data/vectors/vector.ts';
import { ByteReader, damaged, unsupported } from './bytes.ts';
import { decodeDeltaLengths, openDeltaBytes, openDeltas } from './deltas.ts';
import { type Element, Encoding, Physical } from './format.ts';
import { HybridReader } from './hybrid.ts';

export interface ValueReader {
  /** The bytes of its longest value, where a few bytes of the page may stand for it. */
  readonly longest?: number;
  /** The next so many values. */
  read(count: number): Vector;
}

const validity = undefined;
const WIDTHS: Readonly<Record<number, number>> = {
  [Physical.int32]: 4,
  [Physical.int64]: 8,
  [Physical.int96]: 12,
  [Physical.float]: 4,
  [Physical.double]: 8,
};

/** The bytes of each value, for a type that is neither boolean nor of varying length. */
export function widthOf({ physical = -1, width = 0 }: Element): number {
  return WIDTHS[physical] ?? width;
}

function plainByteArrays(input: ByteReader, length: number): BytesVector {
  const source = input.take(input.remaining);
  if (source.length < length * 4) throw damaged('a page has too few values');
  const bytes = new Uint8Array(source.length - length * 4);
  const offsets = new Int32Array(length + 1);
  for (let row = 0, at = 0, total = 0; row < length; row++) {
    const size = source[at] | (source[at + 1] << 8) | (source[at + 2] << 16) | (source[at + 3] << 24);
    if (size < 0 || total + size > bytes.length) throw damaged('a value is longer than its page');
    copyBytes(source, at + 4, at + 4 + size, bytes, total);
    at += 4 + size;
    total += size;
    offsets[row + 1] = total;
  }
  return { layout: 'bytes', length, validity, offsets, bytes };
}

export function decodePlain(input: ByteReader, element: Element, length: number): Vector {
  const width = widthOf(element);
  switch (element.physical) {
    case Physical.boolean:
      return { layout: 'bits', length, validity, bits: input.take(Math.ceil(length / 8)) };
    case Physical.int32:
      return { layout: 'number', length, validity, values: new Int32Array(input.aligned(length * width)) };
    case Physical.int64:
      return { layout: 'long', length, validity, values: new BigInt64Array(input.aligned(length * width)) };
    case Physical.float:
      return { layout: 'number', length, validity, values: new Float32Array(input.aligned(length * width)) };
    case Physical.double:
      return { layout: 'number', length, validity, values: new Float64Array(input.aligned(length * width)) };
    case Physical.bytes:
      return plainByteArrays(input, length);
    default: {
      const bytes = input.take(length * width);
      return { layout: 'bytes', length, validity, bytes, offsets: new Int32Array(length + 1).map((_, i) => i * width) };
    }
  }
}

function decodeByteStreams(input: ByteReader, element: Element, length: number): Vector {
  const width = widthOf(element);
  const streams = input.take(length * width);
  const plain = new Uint8Array(streams.length);
  for (let stream = 0; stream < width; stream++) {
    for (let row = 0; row < length; row++) plain[row * width + stream] = streams[stream * length + row];
  }
  return decodePlain(new ByteReader(plain), element, length);
}

function openBooleanRuns(input: ByteReader): ValueReader['read'] {
  const runs = new HybridReader(new ByteReader(input.take(input.uint32())), 1);
  return (length) => {
    const flags = runs.read(new Uint8Array(length));
    const bits = newBits(length);
    for (let row = 0; row < length; row++) if (flags[row]) setBit(bits, row);
    return { layout: 'bits', length, validity, bits };
  };
}

/** For an encoding whose values take about as much memory as its page. */
function inParts(whole: Vector): ValueReader {
  let done = 0;
  const read = (count: number): Vector => {
    done += count;
    return count === whole.length ? whole : slice(whole, done - count, done);
  };
  return { read };
}

/** `length` is how many values the page has. */
export function openValues(input: ByteReader, encoding: number, element: Element, length: number): ValueReader {
  const { physical } = element;
  if (encoding === Encoding.plain || length === 0) return inParts(decodePlain(input, element, length));
  if (encoding === Encoding.rle && physical === Physical.boolean) return { read: openBooleanRuns(input) };
  if (encoding === Encoding.delta && physical === Physical.int32) {
    const next = openDeltas(input, length, 1);
    return { read: (count) => ({ layout: 'number', length: count, validity, values: next(count) }) };
  }
  if (encoding === Encoding.delta && physical === Physical.int64) {
    const next = openDeltas(input, length, 2);
    return {
      read: (count) => ({ layout: 'long', length: count, validity, values: new BigInt64Array(next(count).buffer) }),
    };
  }
  if (encoding === Encoding.deltaLength && physical === Physical.bytes)
    return inParts(decodeDeltaLengths(input, length));
  if (encoding === Encoding.deltaBytes && (physical === Physical.bytes || physical === Physical.fixed))
    return openDeltaBytes(input, element, length);
  if (encoding === Encoding.byteStreamSplit) return inParts(decodeByteStreams(input, element, length));
  throw unsupported(`encoding ${encoding}`);
}
