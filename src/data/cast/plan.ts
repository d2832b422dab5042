/** Chooses the conversion for a pair of types. */
import { isUtf8 } from 'node:buffer';
import type { Loss } from '../../core/fields.ts';
import { sameType } from '../types/type-text.ts';
import type { DataType } from '../types/types.ts';
import { formatJson, formatValue } from '../values/value-text.ts';
import { firstNullKey } from '../vectors/null-keys.ts';
import { type BytesVector, bytesAt, type DictionaryVector, isValid } from '../vectors/vector.ts';
import { checkJson, jsonReader } from './json.ts';
import { planLengthCast } from './lengths.ts';
import { planNestedCast } from './nested.ts';
import { exactRange } from './number-values.ts';
import { planNumberCast } from './numbers.ts';
import { atRow, byValue, type Cast, Misfit, NoCast, nullVector, unchanged } from './parts.ts';
import { textReader } from './text.ts';
import { planTimeCast } from './times.ts';

const NESTED: readonly DataType['kind'][] = ['list', 'map', 'struct', 'union'];
const TEXT: readonly DataType['kind'][] = ['string', 'uuid', 'json'];

/** Keeps the buffers of strings or binary values that all pass `check`. */
function checked(check: (bytes: Uint8Array) => void): Cast {
  return (vector) => {
    let row = 0;
    try {
      for (; row < vector.length; row++) {
        if (isValid(vector, row)) check(bytesAt(vector as BytesVector | DictionaryVector, row));
      }
    } catch (error) {
      throw atRow(error, row);
    }
    return vector;
  };
}

function checkUtf8(bytes: Uint8Array): void {
  if (!isUtf8(bytes)) throw new Misfit('it is not UTF-8 text');
}

function printed(from: DataType, to: DataType, format: typeof formatValue): Cast {
  const cast = byValue(from, to, (value) => format(from, value));
  return (vector) => {
    const row = firstNullKey(vector, from);
    if (row >= 0) throw atRow(new Misfit('it has a map with a NULL key, which JSON cannot hold'), row);
    return cast(vector);
  };
}

function toText(from: DataType, to: Extract<DataType, { kind: 'string' }>, losses: readonly Loss[]): Cast {
  const fit = planLengthCast(from.kind === 'string' ? from : {}, to, losses);
  if (TEXT.includes(from.kind)) return fit;
  const print = from.kind === 'binary' ? checked(checkUtf8) : printed(from, to, formatValue);
  return (vector) => fit(print(vector));
}

function fromText(from: DataType, to: DataType, losses: readonly Loss[]): Cast {
  if (to.kind === 'binary') return unchanged;
  if (to.kind === 'json') return checked((bytes) => checkJson(Buffer.from(bytes).toString()));
  if (NESTED.includes(to.kind)) return byValue(from, to, jsonReader(to, losses));
  const read = textReader(to, losses);
  return byValue(from, to, (text) => read(text as string));
}

/** False and true are the integers 0 and 1. */
function planBooleanCast(from: DataType, to: DataType): Cast | undefined {
  if (from.kind === 'boolean' && exactRange(to)?.scale === 0) {
    const read = textReader(to, []);
    return byValue(from, to, (value) => read(value ? '1' : '0'));
  }
  if (to.kind !== 'boolean' || exactRange(from)?.scale !== 0) return undefined;
  return byValue(from, to, (value) => {
    if (Number(value) !== 0 && Number(value) !== 1) throw new Misfit('it is neither 0 nor 1');
    return Number(value) === 1;
  });
}

/** Throws `NoCast` if the types do not convert. */
export function planCast(from: DataType, to: DataType, losses: readonly Loss[]): Cast {
  if (sameType(from, to)) return unchanged;
  if (from.kind === 'null') return (vector) => nullVector(to, vector.length);
  if (to.kind === 'string') return toText(from, to, losses);
  if (from.kind === 'string') return fromText(from, to, losses);
  if (to.kind === 'json') return printed(from, to, formatJson);
  if (from.kind === 'json') return byValue(from, to, jsonReader(to, losses));
  const cast =
    planNumberCast(from, to, losses) ??
    planTimeCast(from, to, losses) ??
    planBooleanCast(from, to) ??
    planNestedCast(from, to, (source, target) => planCast(source, target, losses));
  if (!cast) throw new NoCast();
  return cast;
}
