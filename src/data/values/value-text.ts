import {
  formatClock,
  formatDate,
  formatTimestamp,
  NANOS_PER_DAY,
  parseClock,
  parseDate,
  parseTimestamp,
} from '../time/calendar.ts';
import { type DataType, fieldsOf } from '../types/types.ts';
import { formatDecimal, parseDecimal } from './decimal.ts';
import type { Value } from './values.ts';

const INTEGER_BITS = { int8: 8, int16: 16, int32: 32, int64: 64 } as const;
const FLOAT = /^(?:[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|NaN|[+-]?Infinity)$/i;
const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

function formatFloat(value: number, single: boolean): string {
  if (Object.is(value, -0)) return '-0.0';
  if (!single || !Number.isFinite(value)) return String(value);
  for (let digits = 1; ; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return String(shorter);
  }
}

/** A value's exact text: binary as hex, a zoned timestamp in UTC with `Z`, and nested values as JSON. */
export function formatValue(type: DataType, value: Exclude<Value, null>): string {
  switch (type.kind) {
    case 'float32':
    case 'float64':
      return formatFloat(value as number, type.kind === 'float32');
    case 'decimal':
      return formatDecimal(value as bigint, type.scale);
    case 'binary':
      return Buffer.from(value as Uint8Array).toString('hex');
    case 'date':
      return formatDate(value as number);
    case 'timestamp':
      return formatTimestamp(value as bigint) + (type.zoned ? 'Z' : '');
    case 'time':
    case 'duration':
      return formatClock(value as bigint);
    case 'list':
    case 'map':
    case 'struct':
    case 'union':
      return formatJson(type, value);
    default:
      return String(value);
  }
}

/** A value as JSON, with every digit of a number. NaN and the infinities, which JSON lacks, are strings. */
export function formatJson(type: DataType, value: Value): string {
  if (value === null) return 'null';
  const items = value as readonly Value[];
  switch (type.kind) {
    case 'list':
      return `[${items.map((item) => formatJson(type.item, item)).join(',')}]`;
    case 'map': {
      const entries = (items as readonly Value[][]).map(([key, item]) => {
        const name = key === null ? 'null' : formatValue(type.key, key);
        return `${JSON.stringify(name)}:${formatJson(type.value, item)}`;
      });
      return `{${entries.join(',')}}`;
    }
    case 'struct':
    case 'union': {
      const members = fieldsOf(type).map(
        (field, i) => `${JSON.stringify(field.name)}:${formatJson(field.type, items[i])}`,
      );
      return `{${members.join(',')}}`;
    }
    case 'float32':
    case 'float64':
      return Number.isFinite(value) ? formatValue(type, value) : `"${value}"`;
    case 'boolean':
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64':
    case 'decimal':
    case 'json':
      return formatValue(type, value);
    default:
      return JSON.stringify(formatValue(type, value));
  }
}

/**
 * Reads the text of a value that is not nested. Undefined if it is none, or if the type cannot hold it exactly;
 * but a float is the nearest one, and a string's length is not checked.
 */
export function parseValue(type: DataType, text: string): Exclude<Value, null> | undefined {
  switch (type.kind) {
    case 'boolean':
      return /^(true|false)$/i.test(text) ? text.length === 4 : undefined;
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64': {
      const value = parseDecimal(text, 19, 0);
      if (value === undefined || BigInt.asIntN(INTEGER_BITS[type.kind], value) !== value) return undefined;
      return type.kind === 'int64' ? value : Number(value);
    }
    case 'float32':
    case 'float64': {
      if (!FLOAT.test(text)) return undefined;
      const double = Number(text.replace(/infinity/i, 'Infinity'));
      const value = type.kind === 'float32' ? Math.fround(double) : double;
      return Number.isFinite(value) || !/\d/.test(text) ? value : undefined;
    }
    case 'decimal':
      return parseDecimal(text, type.precision, type.scale);
    case 'string':
    case 'json':
      return text;
    case 'uuid':
      return UUID.test(text) ? text.toLowerCase() : undefined;
    case 'binary':
      return text.length % 2 === 0 && !/[^0-9a-f]/i.test(text) ? Uint8Array.from(Buffer.from(text, 'hex')) : undefined;
    case 'date':
      return parseDate(text);
    case 'timestamp':
      return within64BitMicros(parseTimestamp(text));
    case 'duration':
      return within64BitMicros(parseClock(text));
    case 'time': {
      const nanos = parseClock(text);
      return nanos !== undefined && nanos >= 0n && nanos <= NANOS_PER_DAY ? nanos : undefined;
    }
    default:
      return undefined;
  }
}

function within64BitMicros(nanos: bigint | undefined): bigint | undefined {
  return nanos !== undefined && BigInt.asIntN(64, nanos / 1000n) === nanos / 1000n ? nanos : undefined;
}
