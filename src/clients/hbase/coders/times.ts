/** Dates and timestamps as apache/hbase-connectors writes them: eight bytes of milliseconds since 1970, taken as UTC. */

import { floorDiv } from '../../../data/time/calendar.ts';
import type { BytesVector, Vector } from '../../../data/vectors/vector.ts';
import { isValid, type NumberVector, type TimeVector } from '../../../data/vectors/vector.ts';
import { viewOf } from '../../../data/vectors/views.ts';
import type { Interval } from './coder.ts';
import { BadValue, type Coder, checkWidths, fixedBytes, validityOf } from './coder.ts';
import { integerIntervals } from './integers.ts';

const MS_PER_DAY = 86_400_000;
const NANOS_PER_MS = 1_000_000n;
const MAX_MS = (2n ** 63n - 1n) / 1000n;
const WORD = 2 ** 32;

export const dateCoder: Coder = {
  type: { kind: 'date' },
  width: 8,
  decode(spans): Vector {
    checkWidths(spans, 8, 'date');
    const { starts, length } = spans;
    const view = viewOf(spans.bytes);
    const values = new Int32Array(length);
    for (let i = 0; i < length; i++) {
      if (starts[i] < 0) continue;
      const ms = view.getInt32(starts[i]) * WORD + view.getUint32(starts[i] + 4);
      if (!Number.isSafeInteger(ms) || ms % MS_PER_DAY !== 0) {
        throw new BadValue(i, 'it is not midnight in UTC, so it is no exact date. Read the column as a timestamp.');
      }
      values[i] = ms / MS_PER_DAY;
    }
    return { layout: 'number', length, validity: validityOf(spans), values };
  },
  encode(vector): BytesVector {
    const encoded = fixedBytes(vector, 8);
    const view = viewOf(encoded.bytes);
    const { values, length } = vector as NumberVector;
    for (let i = 0; i < length; i++) view.setBigInt64(i * 8, BigInt(values[i]) * BigInt(MS_PER_DAY));
    return encoded;
  },
  intervals(low, high): Interval[] {
    const [from, to] = [low, high].map((bound) => bound && BigInt(bound.value as number) * BigInt(MS_PER_DAY));
    return integerIntervals(8, false, from, to);
  },
};

export const timestampCoder: Coder = {
  type: { kind: 'timestamp' },
  width: 8,
  decode(spans): Vector {
    checkWidths(spans, 8, 'timestamp');
    const { starts, length } = spans;
    const view = viewOf(spans.bytes);
    const micros = new BigInt64Array(length);
    for (let i = 0; i < length; i++) {
      if (starts[i] < 0) continue;
      const ms = view.getBigInt64(starts[i]);
      if (ms > MAX_MS || ms < -MAX_MS) {
        throw new BadValue(i, 'it is too large for milliseconds since 1970. Read the column as a bigint.');
      }
      micros[i] = ms * 1000n;
    }
    return { layout: 'time', length, validity: validityOf(spans), micros, nanos: undefined };
  },
  encode(vector, allowLoss): BytesVector {
    const encoded = fixedBytes(vector, 8);
    const view = viewOf(encoded.bytes);
    const { micros, nanos, length } = vector as TimeVector;
    const exact = !allowLoss.includes('timestampPrecision');
    for (let i = 0; i < length; i++) {
      const ms = floorDiv(micros[i], 1000n);
      if (exact && isValid(vector, i) && (ms * 1000n !== micros[i] || nanos?.[i])) {
        const fix = 'Set allowLoss: [timestampPrecision], or write it as a string.';
        throw new BadValue(i, `it is finer than the milliseconds that a timestamp cell holds. ${fix}`);
      }
      view.setBigInt64(i * 8, ms);
    }
    return encoded;
  },
  intervals(low, high): Interval[] {
    const [from, to] = [low, high].map((bound) => bound && floorDiv(bound.value as bigint, NANOS_PER_MS));
    return integerIntervals(8, false, from, to);
  },
};
