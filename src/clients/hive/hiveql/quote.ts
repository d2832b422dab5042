/** Names and values as HiveQL. */

import { LadingError } from '../../../core/errors.ts';
import { formatClock, formatDate, formatTimestamp, NANOS_PER_DAY } from '../../../data/time/calendar.ts';
import { formatType } from '../../../data/types/type-text.ts';
import type { DataType } from '../../../data/types/types.ts';
import { formatValue } from '../../../data/values/value-text.ts';
import type { Value } from '../../../data/values/values.ts';
import { quoteString } from './names.ts';

export { parseTableName, quoteName, quoteString, quoteTable, type TableName } from './names.ts';

const INTEGER_SUFFIX = { int8: 'Y', int16: 'S', int32: '', int64: 'L' } as const;
const FIRST_DAY = -719_162;
const LAST_DAY = 2_932_896;

/** Whether Hive's dates and timestamps, which span the years 1 to 9999, hold this value of one of those types. */
export function inCalendar(value: number | bigint): boolean {
  if (typeof value === 'number') return value >= FIRST_DAY && value <= LAST_DAY;
  return value >= BigInt(FIRST_DAY) * NANOS_PER_DAY && value < BigInt(LAST_DAY + 1) * NANOS_PER_DAY;
}

function intervalLiteral(nanos: bigint): string {
  const size = nanos < 0n ? -nanos : nanos;
  return `interval '${nanos < 0n ? '-' : ''}${size / NANOS_PER_DAY} ${formatClock(size % NANOS_PER_DAY)}' day to second`;
}

/** An expression with exactly this value, of a type that is not nested. A string's length is not applied. */
export function literal(type: DataType, value: Value): string {
  if (value === null) return 'null';
  if ((type.kind === 'date' || type.kind === 'timestamp') && !inCalendar(value as number | bigint)) {
    throw new LadingError('BadData', `A ${type.kind} is outside the years 1 to 9999, which are all that Hive holds.`);
  }
  switch (type.kind) {
    case 'boolean':
      return String(value);
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64':
      // A minus sign is an operator, whose operand could not hold the type's lowest value.
      return (value as number) < 0 ? `cast('${value}' as ${formatType(type)})` : `${value}${INTEGER_SUFFIX[type.kind]}`;
    case 'float32':
    case 'float64':
    case 'decimal':
      return `cast('${formatValue(type, value)}' as ${formatType(type)})`;
    case 'string':
    case 'uuid':
    case 'json':
    case 'time':
      return quoteString(formatValue(type, value));
    case 'binary':
      return `unhex('${formatValue(type, value)}')`;
    case 'date':
      return `date '${formatDate(value as number)}'`;
    case 'timestamp': {
      const text = formatTimestamp(value as bigint);
      return type.zoned ? `cast('${text} UTC' as ${formatType(type)})` : `timestamp '${text}'`;
    }
    case 'duration':
      return intervalLiteral(value as bigint);
    default:
      throw new TypeError(`${type.kind} has no literal`);
  }
}
