/** Decodes strings and binary values, and the types that are stored as strings. */
import { isAscii, isUtf8 } from 'node:buffer';
import { LadingError } from '../../../core/errors.ts';
import type { DataType } from '../../../data/types/types.ts';
import { parseValue } from '../../../data/values/value-text.ts';
import { valueAt, vectorOf } from '../../../data/values/values.ts';
import type { BytesVector } from '../../../data/vectors/vector.ts';
import { corrupt, STREAM } from '../format.ts';
import type { ColumnStreams, ReadValues } from './column-streams.ts';
import type { InStream } from './in-stream.ts';
import type { IntDecoder } from './int-decoder.ts';

function isText({ bytes, offsets, length }: BytesVector): boolean {
  if (isAscii(bytes)) return true;
  for (let row = 0; row < length && offsets[row] < bytes.length; row++) {
    if ((bytes[offsets[row]] & 0xc0) === 0x80) return false;
  }
  return isUtf8(bytes);
}

function readBytes(data: InStream, lengths: IntDecoder, length: number, text: boolean): BytesVector {
  const offsets = lengths.readOffsets(length);
  const vector: BytesVector = {
    layout: 'bytes',
    length,
    validity: undefined,
    offsets,
    bytes: data.take(offsets[length]),
  };
  if (!text || isText(vector)) return vector;
  throw new LadingError('BadData', 'A string is not UTF-8. Read the column as binary, or leave it out.');
}

function allWithin(indices: Int32Array, last: number): boolean {
  const most = last | 0;
  let signs = 0;
  for (let i = 0; i < indices.length; i++) signs |= indices[i] | ((most - indices[i]) | 0);
  return signs >= 0;
}

function dictionaryValues(streams: ColumnStreams, size: number, text: boolean): ReadValues {
  const data = streams.ints(STREAM.data, 'unsigned');
  const lengths = streams.unindexedInts(STREAM.length, 'unsigned');
  const dictionary = readBytes(streams.unindexedRaw(STREAM.dictionary), lengths, size, text);
  return (length) => {
    const indices = data.readInts(length);
    if (!allWithin(indices, dictionary.length - 1)) throw corrupt('an index lies outside its dictionary');
    return { layout: 'dictionary', length, validity: undefined, indices, dictionary };
  };
}

export function bytesValues(streams: ColumnStreams, form: 'text' | 'binary'): ReadValues {
  if (streams.dictionarySize) return dictionaryValues(streams, streams.dictionarySize, form === 'text');
  if (streams.dictionarySize === 0) return emptyDictionaryValues(streams);
  const data = streams.raw(STREAM.data);
  const lengths = streams.ints(STREAM.length, 'unsigned');
  return (length) => readBytes(data, lengths, length, form === 'text');
}

/** A stripe of NULLs. It comes out with no dictionary, so that no index points into an empty one. */
function emptyDictionaryValues(streams: ColumnStreams): ReadValues {
  streams.ints(STREAM.data, 'unsigned');
  return (length) => {
    if (length > 0) throw corrupt('an index lies outside its dictionary');
    return vectorOf({ kind: 'binary' }, []);
  };
}

/** `time` and `duration`. */
export function clockValues(streams: ColumnStreams, type: DataType): ReadValues {
  const readText = bytesValues(streams, 'text');
  return (length) => {
    const texts = readText(length);
    const values = Array.from({ length }, (_, row) => {
      const value = parseValue(type, valueAt(texts, { kind: 'string' }, row) as string);
      if (value === undefined) throw corrupt(`a value is not a ${type.kind}`);
      return value;
    });
    return vectorOf(type, values);
  };
}
