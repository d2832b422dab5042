/** Turns a column of a reply into a vector, straight from its bytes. */
import { endianness } from 'node:os';
import { LadingError } from '../../../../core/errors.ts';
import { formatType } from '../../../../data/types/type-text.ts';
import type { Field } from '../../../../data/types/types.ts';
import { copyBytes } from '../../../../data/vectors/bytes-builder.ts';
import { type BytesVector, newBits, setBit, type Vector } from '../../../../data/vectors/vector.ts';
import { TYPE } from '../../../../net/thrift/protocol.ts';
import { fromText, toFloat } from './from-text.ts';
import type { WireColumn } from './row-set.ts';

const SWAP = endianness() === 'LE';

function validityOf({ nulls, length }: WireColumn): Uint8Array | undefined {
  if (nulls.every((byte) => byte === 0)) return undefined;
  const validity = newBits(length).fill(0xff);
  for (let i = 0; i < nulls.length && i < validity.length; i++) validity[i] = ~nulls[i];
  return validity;
}

/** The values in this machine's byte order, in memory of their own. */
function native({ bytes, start, end }: WireColumn, swap?: 'swap16' | 'swap32' | 'swap64'): ArrayBuffer {
  const memory = new ArrayBuffer(end - start);
  const copy = Buffer.from(memory);
  bytes.copy(copy, 0, start, end);
  if (swap && SWAP) copy[swap]();
  return memory;
}

function strings(column: WireColumn, validity: Uint8Array | undefined): BytesVector {
  const { bytes: from, length } = column;
  const offsets = new Int32Array(length + 1);
  const bytes = new Uint8Array(column.end - column.start - 4 * length);
  let size = 0;
  for (let row = 0, at = column.start; row < length; row++) {
    const start = at + 4;
    at = start + ((from[at] << 24) | (from[at + 1] << 16) | (from[at + 2] << 8) | from[at + 3]);
    copyBytes(from, start, at, bytes, size);
    size += at - start;
    offsets[row + 1] = size;
  }
  return { layout: 'bytes', length, validity, offsets, bytes };
}

function booleans({ bytes, start, length }: WireColumn): Uint8Array {
  const bits = newBits(length);
  for (let row = 0; row < length; row++) if (bytes[start + row] !== 0) setBit(bits, row);
  return bits;
}

function floats(doubles: Float64Array): Float32Array {
  const values = new Float32Array(doubles.length);
  for (let row = 0; row < doubles.length; row++) values[row] = toFloat(doubles[row]);
  return values;
}

/** `firstRow` is how many rows came before, so that an error can name the row. */
export function decodeColumn(column: WireColumn, field: Field, firstRow: number): Vector {
  const { type } = field;
  const { length } = column;
  if (type.kind === 'null') return { layout: 'bits', length, validity: newBits(length), bits: newBits(length) };
  const validity = validityOf(column);
  const is = (wireType: number, kind: string): boolean => column.type === wireType && type.kind === kind;
  const base = { length, validity };
  if (column.type === TYPE.string) return fromText(strings(column, validity), field, firstRow);
  if (is(TYPE.bool, 'boolean')) return { layout: 'bits', ...base, bits: booleans(column) };
  if (is(TYPE.byte, 'int8')) return { layout: 'number', ...base, values: new Int8Array(native(column)) };
  if (is(TYPE.i16, 'int16')) return { layout: 'number', ...base, values: new Int16Array(native(column, 'swap16')) };
  if (is(TYPE.i32, 'int32')) return { layout: 'number', ...base, values: new Int32Array(native(column, 'swap32')) };
  if (is(TYPE.i64, 'int64')) return { layout: 'long', ...base, values: new BigInt64Array(native(column, 'swap64')) };
  if (is(TYPE.double, 'float64') || is(TYPE.double, 'float32')) {
    const doubles = new Float64Array(native(column, 'swap64'));
    return { layout: 'number', ...base, values: type.kind === 'float32' ? floats(doubles) : doubles };
  }
  throw new LadingError(
    'BadData',
    `Column "${field.name}" is ${formatType(type)}, but Hive sent values of another type.`,
  );
}
