/** The type of each column of a result, and the SQL that brings its values into that type exactly or fails. */
import { type DuckDBType, DuckDBTypeId as Id } from '@duckdb/node-api';
import { LadingError } from '../core/errors.ts';
import { parseType } from '../data/types/type-text.ts';
import type { DataType } from '../data/types/types.ts';
import type { Traps } from './errors.ts';
import { rebuild } from './input-types.ts';
import { quoteText } from './quote.ts';

export interface ResultType {
  readonly type: DataType;
  /** An expression for `value` that DuckDB writes to Parquet unchanged. */
  convert(value: string): string;
}

/** The types that Parquet holds as they are. The reader widens the unsigned ones. */
const KEPT: Partial<Record<Id, string>> = {
  [Id.BOOLEAN]: 'boolean',
  [Id.TINYINT]: 'tinyint',
  [Id.SMALLINT]: 'smallint',
  [Id.INTEGER]: 'int',
  [Id.BIGINT]: 'bigint',
  [Id.UTINYINT]: 'smallint',
  [Id.USMALLINT]: 'int',
  [Id.UINTEGER]: 'bigint',
  [Id.UBIGINT]: 'decimal(20,0)',
  [Id.FLOAT]: 'float',
  [Id.DOUBLE]: 'double',
  [Id.BLOB]: 'binary',
  [Id.UUID]: 'uuid',
  [Id.TIME]: 'time',
  [Id.TIME_NS]: 'time',
};

function kept(type: DataType): ResultType {
  return { type, convert: (value) => value };
}

function cast(type: DataType, sqlType: string): ResultType {
  return { type, convert: (value) => `CAST(${value} AS ${sqlType})` };
}

export function resultType(duck: DuckDBType, column: string, traps: Traps, depth = 0): ResultType {
  const inner = (member: DuckDBType): ResultType => resultType(member, column, traps, depth + 1);
  const unchanged = (...members: ResultType[]): boolean => members.every((member) => member.convert('x') === 'x');
  const guarded = (
    type: DataType,
    isBad: (v: string) => string,
    cause: string,
    good = (v: string) => v,
  ): ResultType => {
    const trap = traps.set(`Column "${column}" of the result has ${cause}`);
    return { type, convert: (value) => `CASE WHEN ${isBad(value)} THEN ${trap} ELSE ${good(value)} END` };
  };
  const finite = (type: DataType, good?: (value: string) => string): ResultType =>
    guarded(type, (value) => `isinf(${value})`, 'an infinite date. Replace it with NULL or a real date.', good);
  switch (duck.typeId) {
    case Id.SQLNULL:
      return cast({ kind: 'int32' }, 'INTEGER');
    case Id.VARCHAR:
      return kept({ kind: duck.alias === 'JSON' ? 'json' : 'string' });
    case Id.ENUM:
    case Id.BIT:
    case Id.TIME_TZ:
    case Id.GEOMETRY:
      return cast({ kind: 'string' }, 'VARCHAR');
    case Id.VARIANT:
      return cast({ kind: 'json' }, 'JSON');
    case Id.DECIMAL:
      return kept({ kind: 'decimal', precision: duck.width, scale: duck.scale });
    case Id.HUGEINT:
    case Id.UHUGEINT:
    case Id.BIGNUM: {
      const exact = (value: string): string =>
        `TRY_CAST(${duck.typeId === Id.HUGEINT ? value : `CAST(${value} AS VARCHAR)`} AS DECIMAL(38,0))`;
      const isBad = (value: string): string => `${value} IS NOT NULL AND ${exact(value)} IS NULL`;
      return guarded(parseType('decimal(38,0)'), isBad, 'an integer of over 38 digits. Cast it to VARCHAR.', exact);
    }
    case Id.DATE:
      return finite({ kind: 'date' });
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_NS:
      return finite({ kind: 'timestamp' });
    case Id.TIMESTAMP_S:
    case Id.TIMESTAMP_MS:
      return finite({ kind: 'timestamp' }, (value) => `CAST(${value} AS TIMESTAMP)`);
    case Id.TIMESTAMP_TZ:
      return finite({ kind: 'timestamp', zoned: true });
    case Id.INTERVAL: {
      const hasMonths = (value: string): string => `year(${value}) <> 0 OR month(${value}) <> 0`;
      const cause = 'an interval with months, which have no fixed length. Use days, or cast it to VARCHAR.';
      return guarded({ kind: 'duration' }, hasMonths, cause, (value) => `epoch_us(${value})`);
    }
    case Id.LIST:
    case Id.ARRAY: {
      const item = inner(duck.valueType);
      const type: DataType = { kind: 'list', item: item.type };
      return unchanged(item) ? kept(type) : { type, convert: (value) => rebuild.list(value, depth, item.convert) };
    }
    case Id.MAP: {
      const [key, item] = [inner(duck.keyType), inner(duck.valueType)];
      const type: DataType = { kind: 'map', key: key.type, value: item.type };
      return unchanged(key, item)
        ? kept(type)
        : { type, convert: (v) => rebuild.map(v, depth, key.convert, item.convert) };
    }
    case Id.STRUCT: {
      const members = duck.entryTypes.map(inner);
      const names = duck.entryNames.map((name, i) => name || `field${i}`);
      const type: DataType = { kind: 'struct', fields: members.map(({ type }, i) => ({ name: names[i], type })) };
      if (unchanged(...members) && !duck.entryNames.includes('')) return kept(type);
      const member = (value: string, i: number): string =>
        members[i].convert(`${duck.entryNames[i] ? 'struct_extract_at' : 'struct_extract'}(${value}, ${i + 1})`);
      return {
        type,
        convert: (value) =>
          rebuild.struct(
            value,
            names.map((name, i) => [name, member(value, i)]),
          ),
      };
    }
    case Id.UNION: {
      const members = duck.memberTypes.map(inner);
      const variant = (value: string, i: number): [string, string] => [
        `field${i}`,
        members[i].convert(`union_extract(${value}, ${quoteText(duck.memberTags[i])})`),
      ];
      const tag = (value: string): [string, string] => ['tag', `CAST(enum_code(union_tag(${value})) AS TINYINT)`];
      return {
        type: { kind: 'union', variants: members.map(({ type }) => type) },
        convert: (value) => rebuild.struct(value, [tag(value), ...members.map((_, i) => variant(value, i))]),
      };
    }
    default: {
      const text = KEPT[duck.typeId];
      if (text) return kept(parseType(text));
      throw new LadingError('Invalid', `Column "${column}" of the result has the type ${duck}. Cast it to VARCHAR.`);
    }
  }
}
