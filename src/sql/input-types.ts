/** How a column of each type appears in DuckDB, when read from the Parquet that Lading writes. */
import { LadingError } from '../core/errors.ts';
import type { Loss } from '../core/fields.ts';
import { containsType, type TimeUnit } from '../data/time/time-units.ts';
import { type DataType, type Field, fieldsOf, itemOf, type Schema } from '../data/types/types.ts';
import type { Traps } from './errors.ts';
import { quoteName, quoteText } from './quote.ts';

function isDuration(type: DataType): boolean {
  return type.kind === 'duration';
}

/** DuckDB's intervals and instants stop at microseconds. */
function lacksNanos(type: DataType): boolean {
  return isDuration(type) || (type.kind === 'timestamp' && type.zoned === true);
}

/** The unit in which DuckDB gets a column whose values fit `unit`; `none` if it cannot have the column. */
export function sqlUnit(type: DataType, unit: TimeUnit, allowLoss: readonly Loss[]): TimeUnit {
  if (unit === 'micros' || (unit === 'nanos' && !containsType(type, lacksNanos))) return unit;
  return allowLoss.includes('timestampPrecision') ? 'micros' : 'none';
}

export function tooWide(place: string): string {
  return (
    `${place} has digits below a microsecond. SQL holds those only in a timestamp with no time zone that stays within ` +
    'the years 1677 to 2262. Leave the column out, or add "allowLoss: [timestampPrecision]" to round it down.'
  );
}

/** A name that SQL cannot tell from an earlier one. */
export function twinIn(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name.toLowerCase()).size);
}

/** DuckDB would rename one of two such columns or fields, and give the other's values for its name. */
export function checkNamesDiffer(fields: Schema): void {
  const twin = twinIn(fields.map(({ name }) => name));
  if (twin !== undefined) {
    throw new LadingError(
      'Invalid',
      `SQL ignores case, so it cannot tell "${twin}" from a name beside it. Rename one.`,
    );
  }
  for (const field of fields) {
    let { type } = field;
    while (type.kind === 'list' || type.kind === 'map') type = itemOf(type);
    if (type.kind === 'struct' || type.kind === 'union') checkNamesDiffer(fieldsOf(type));
  }
}

export function sqlType(type: DataType): string {
  const names = { null: 'INTEGER', float32: 'FLOAT', float64: 'DOUBLE', binary: 'BLOB', duration: 'INTERVAL' };
  const integers = { int8: 'TINYINT', int16: 'SMALLINT', int32: 'INTEGER', int64: 'BIGINT' };
  switch (type.kind) {
    case 'decimal':
      return `DECIMAL(${type.precision},${type.scale})`;
    case 'timestamp':
      return type.zoned ? 'TIMESTAMPTZ' : 'TIMESTAMP';
    case 'list':
      return `${sqlType(type.item)}[]`;
    case 'map':
      return `MAP(${sqlType(type.key)}, ${sqlType(type.value)})`;
    case 'struct':
    case 'union': {
      const members = fieldsOf(type).map((field) => `${quoteName(field.name)} ${sqlType(field.type)}`);
      return `STRUCT(${members.join(', ') || '_empty INTEGER'})`;
    }
    default:
      return ({ ...names, ...integers } as Record<string, string>)[type.kind] ?? type.kind.toUpperCase();
  }
}

/** Builds the expressions that rebuild a nested value from its changed members. `depth` keeps lambda names apart. */
export const rebuild = {
  list: (value: string, depth: number, item: (value: string) => string): string =>
    `list_transform(${value}, lambda x${depth}: ${item(`x${depth}`)})`,
  map: (value: string, depth: number, key: (value: string) => string, item: (value: string) => string): string => {
    const entry = `{'key': ${key(`struct_extract_at(x${depth}, 1)`)}, 'value': ${item(`struct_extract_at(x${depth}, 2)`)}}`;
    return `map_from_entries(list_transform(map_entries(${value}), lambda x${depth}: ${entry}))`;
  },
  struct: (value: string, members: readonly (readonly [string, string])[]): string =>
    `CASE WHEN ${value} IS NOT NULL THEN {${members.map(([name, sql]) => `${quoteText(name)}: ${sql}`).join(', ')}} END`,
};

/** Parquet holds a duration as a bare count. */
function fromStored(value: string, type: DataType, depth = 0): string {
  if (!containsType(type, isDuration)) return value;
  const inner = (type: DataType) => (member: string) => fromStored(member, type, depth + 1);
  switch (type.kind) {
    case 'duration':
      return `to_microseconds(${value})`;
    case 'list':
      return rebuild.list(value, depth, inner(type.item));
    case 'map':
      return rebuild.map(value, depth, inner(type.key), inner(type.value));
    default:
      return rebuild.struct(
        value,
        fieldsOf(type).map((field, i) => [field.name, inner(field.type)(`struct_extract_at(${value}, ${i + 1})`)]),
      );
  }
}

/** The select item for a column that is at `index` in a file whose columns go by `c0`, `c1` and so on. */
export function storedColumn({ name, type }: Field, index: number): string {
  return `${fromStored(`c${index}`, type)} AS ${quoteName(name)}`;
}

/** The select item for a column that fails when it is used. DuckDB drops it from a query that does not use it. */
export function trappedColumn({ name, type }: Field, message: string, traps: Traps): string {
  return `CAST(${traps.set(message)} AS ${sqlType(type)}) AS ${quoteName(name)}`;
}

export function parquetTable(files: readonly string[], columns: number): string {
  const names = Array.from({ length: columns }, (_, i) => `c${i}`).join(', ');
  return `read_parquet([${files.map(quoteText).join(', ')}], hive_partitioning = false) AS stored(${names})`;
}
