/** PostgreSQL's types and Lading's, and the text of a value in each. */
import { type DataType, type Field, LadingError } from 'lading/connector';

const TYPES: Readonly<Record<string, DataType>> = {
  boolean: { kind: 'boolean' },
  smallint: { kind: 'int16' },
  integer: { kind: 'int32' },
  bigint: { kind: 'int64' },
  real: { kind: 'float32' },
  'double precision': { kind: 'float64' },
  text: { kind: 'string' },
  'character varying': { kind: 'string' },
  bytea: { kind: 'binary' },
  uuid: { kind: 'uuid' },
  json: { kind: 'json' },
  jsonb: { kind: 'json' },
  date: { kind: 'date' },
  'time without time zone': { kind: 'time' },
  'timestamp without time zone': { kind: 'timestamp' },
  'timestamp with time zone': { kind: 'timestamp', zoned: true },
};

/** Undefined if Lading has no type for just these values, as for an array or a `numeric` with no precision. */
export function typeOf(sqlType: string): DataType | undefined {
  const [, base = sqlType, size, scale] = /^([a-z ]+)\((\d+)(?:,(\d+))?\)$/.exec(sqlType) ?? [];
  if (base === 'numeric' && Number(size) <= 38 && Number(scale) <= Number(size))
    return { kind: 'decimal', precision: Number(size), scale: Number(scale) };
  if (size && base === 'character varying') return { kind: 'string', length: Number(size) };
  if (size && base === 'character') return { kind: 'string', length: Number(size), fixed: true };
  const plain = sqlType.replace(/^(time|timestamp)\(\d\)/, '$1');
  return Object.hasOwn(TYPES, plain) ? TYPES[plain] : undefined;
}

/** The type of a new table's column. */
export function sqlTypeOf({ name, type }: Field): string {
  if (type.kind === 'decimal') return `numeric(${type.precision},${type.scale})`;
  if (type.kind === 'string' && type.length) return `character${type.fixed ? '' : ' varying'}(${type.length})`;
  if (type.kind === 'timestamp') return `timestamp ${type.zoned ? 'with' : 'without'} time zone`;
  const kind = type.kind === 'int8' ? 'int16' : type.kind === 'null' ? 'string' : type.kind;
  const found = Object.keys(TYPES).find((sqlType) => TYPES[sqlType].kind === kind);
  if (found) return found;
  throw new LadingError(
    'BadData',
    `Column "${name}" is a ${kind}, which is not written to PostgreSQL. Cast it in a sql step.`,
  );
}

/** How many digits of a second a time or timestamp column keeps. PostgreSQL rounds away the rest. */
export function secondDigits(sqlType: string): number | undefined {
  return /^time(stamp)?\b/.test(sqlType) ? Number(/\((\d)\)/.exec(sqlType)?.[1] ?? 6) : undefined;
}

export function fromPostgres({ kind }: DataType, text: string): string {
  if (kind === 'boolean') return String(text === 't');
  if (kind === 'binary') return text.slice('\\x'.length);
  return kind === 'timestamp' ? text.replace(/\+00$/, '') : text;
}

export function toPostgres({ kind }: DataType, text: string): string {
  return kind === 'binary' ? `\\x${text}` : text;
}
