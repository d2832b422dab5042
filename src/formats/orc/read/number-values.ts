/** Decodes booleans, integers, dates and floats. */

import { fromHybridDay } from '../../../data/time/hybrid-calendar.ts';
import { corrupt, STREAM } from '../format.ts';
import type { ColumnStreams, ReadValues } from './column-streams.ts';

export function booleanValues(streams: ColumnStreams): ReadValues {
  const data = streams.bits(STREAM.data);
  return (length) => ({ layout: 'bits', length, validity: undefined, bits: data.read(length) });
}

export function byteValues(streams: ColumnStreams): ReadValues {
  const data = streams.bytes(STREAM.data);
  return (length) => ({
    layout: 'number',
    length,
    validity: undefined,
    values: new Int8Array(data.read(length).buffer),
  });
}

function toShorts(values: Int32Array): Int16Array {
  const shorts = new Int16Array(values);
  for (let i = 0; i < values.length; i++) if (shorts[i] !== values[i]) throw corrupt('a smallint is too large');
  return shorts;
}

export function intValues(streams: ColumnStreams, kind: 'int16' | 'int32' | 'date'): ReadValues {
  const data = streams.ints(STREAM.data, 'signed');
  const hybrid = kind === 'date' && streams.stripe.tail.hybrid;
  return (length) => {
    const values = data.readInts(length);
    if (hybrid) for (let i = 0; i < length; i++) values[i] = fromHybridDay(values[i]);
    return { layout: 'number', length, validity: undefined, values: kind === 'int16' ? toShorts(values) : values };
  };
}

export function longValues(streams: ColumnStreams): ReadValues {
  const data = streams.ints(STREAM.data, 'signed');
  return (length) => ({ layout: 'long', length, validity: undefined, values: data.readLongs(length) });
}

export function floatValues(streams: ColumnStreams, kind: 'float32' | 'float64'): ReadValues {
  const data = streams.raw(STREAM.data);
  return (length) => {
    const { buffer } = data.take(length * (kind === 'float32' ? 4 : 8));
    const values = kind === 'float32' ? new Float32Array(buffer) : new Float64Array(buffer);
    return { layout: 'number', length, validity: undefined, values };
  };
}
