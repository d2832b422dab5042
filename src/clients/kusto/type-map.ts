import { LadingError } from '../../core/errors.ts';
import { daysFromCivil, NANOS_PER_DAY } from '../../data/time/calendar.ts';
import type { DataType } from '../../data/types/types.ts';

const READ_TYPES = {
  bool: { kind: 'boolean' },
  int: { kind: 'int32' },
  long: { kind: 'int64' },
  real: { kind: 'float64' },
  decimal: { kind: 'decimal', precision: 38, scale: 18 },
  datetime: { kind: 'timestamp', zoned: true },
  timespan: { kind: 'duration' },
  guid: { kind: 'uuid' },
  string: { kind: 'string' },
  dynamic: { kind: 'json' },
} as const satisfies Record<string, DataType>;

export type KustoType = keyof typeof READ_TYPES;

export interface KustoColumn {
  readonly name: string;
  readonly type: KustoType;
}

const ALIASES = new Map<string, KustoType>([
  ['boolean', 'bool'],
  ['double', 'real'],
  ['date', 'datetime'],
  ['time', 'timespan'],
  ['uuid', 'guid'],
  ['uniqueid', 'guid'],
]);

const WRITE_TYPES: Readonly<Record<DataType['kind'], KustoType>> = {
  null: 'dynamic',
  boolean: 'bool',
  int8: 'int',
  int16: 'int',
  int32: 'int',
  int64: 'long',
  float32: 'real',
  float64: 'real',
  decimal: 'decimal',
  string: 'string',
  binary: 'string',
  uuid: 'guid',
  date: 'datetime',
  timestamp: 'datetime',
  time: 'timespan',
  duration: 'timespan',
  json: 'dynamic',
  list: 'dynamic',
  map: 'dynamic',
  struct: 'dynamic',
  union: 'dynamic',
};

const FIRST_NANOS = BigInt(daysFromCivil(1, 1, 1)) * NANOS_PER_DAY;
const END_NANOS = BigInt(daysFromCivil(10_000, 1, 1)) * NANOS_PER_DAY;

/** A column as the service describes it. */
export function kustoColumn(name: string, type: string): KustoColumn {
  const known = Object.hasOwn(READ_TYPES, type) ? (type as KustoType) : ALIASES.get(type);
  if (known !== undefined) return { name, type: known };
  throw new LadingError('Permanent', `Column "${name}" has the unknown Kusto type ${type}. Convert it in a query.`);
}

export function fromKustoType(type: KustoType): DataType {
  return READ_TYPES[type];
}

export function toKustoType(type: DataType): KustoType {
  return WRITE_TYPES[type.kind];
}

/** The type that values of `source` are cast to before they are written into a column of type `target`. */
export function carrierType(source: DataType, target: KustoType): DataType {
  if (source.kind === 'null' || toKustoType(source) === target) return source;
  if (target === 'dynamic' && source.kind !== 'string') return source;
  if (target === 'decimal' && source.kind.startsWith('int')) return { kind: 'decimal', precision: 19, scale: 0 };
  return fromKustoType(target);
}

/** Whether a datetime holds this many nanoseconds since 1970 exactly. */
export function fitsDatetime(nanos: bigint): boolean {
  return nanos % 100n === 0n && nanos >= FIRST_NANOS && nanos < END_NANOS;
}

export function fitsTimespan(nanos: bigint): boolean {
  return nanos % 100n === 0n && (nanos < 0n ? -nanos : nanos) / 100n < 2n ** 63n;
}

/** The digits of a number from the first to the last that is not zero. */
export function significantDigits(text: string): string {
  return text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
}

/** Kusto's decimal is a 128-bit floating one. */
export function fitsDecimal(text: string): boolean {
  return text.length <= 34 || significantDigits(text).length <= 34;
}
