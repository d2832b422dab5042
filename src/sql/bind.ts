import type { DuckDBPreparedStatement } from '@duckdb/node-api';
import { LadingError } from '../core/errors.ts';
import { getParam, type Param, type Params } from '../core/params.ts';
import { type DataType, MAX_DECIMAL_DIGITS } from '../data/types/types.ts';
import { formatValue, parseValue } from '../data/values/value-text.ts';
import { quoteText } from './quote.ts';

/** The narrowest type that holds a parameter exactly, as a literal with the same text would have. */
function typeOfParam({ type, value }: Param): DataType {
  if (type !== 'integer' && type !== 'decimal') return { kind: type };
  const kind = (['int32', 'int64'] as const).find((kind) => parseValue({ kind }, value ?? '0') !== undefined);
  if (type === 'integer' && kind) return { kind };
  const [whole, fraction = ''] = (value ?? '0').replace(/^[+-]?0*/, '').split('.');
  const precision = Math.min(Math.max(1, whole.length + fraction.length), MAX_DECIMAL_DIGITS);
  return { kind: 'decimal', precision, scale: Math.min(fraction.length, precision) };
}

/** A constant of the type that `bindParams` gives. */
export function paramLiteral(param: Param): string {
  const type = typeOfParam(param);
  const value = param.value === null ? undefined : parseValue(type, param.value);
  if (value === undefined) return 'NULL';
  const text = formatValue(type, value);
  if (type.kind === 'string') return text.split('\0').map(quoteText).join(' || chr(0) || ');
  if (type.kind === 'date') return `DATE ${quoteText(text)}`;
  if (type.kind === 'timestamp')
    return `${(value as bigint) % 1000n ? 'TIMESTAMP_NS' : 'TIMESTAMP'} ${quoteText(text)}`;
  if (type.kind !== 'decimal') return text;
  return type.scale === 0 ? `${text}.` : text.replace(/^(-?)0/, '$1');
}

function refuse(name: string, cause: string): never {
  throw new LadingError('Invalid', `Parameter "${name}" ${cause}`);
}

/** Gives each `$name` of a statement its exact value. */
export async function bindParams(statement: DuckDBPreparedStatement, params: Params): Promise<void> {
  const duckdb = await import('@duckdb/node-api');
  for (let index = 1; index <= statement.parameterCount; index++) {
    const name = statement.parameterName(index);
    const param = getParam(params, name);
    const type = typeOfParam(param);
    const value = param.value === null ? null : parseValue(type, param.value);
    if (value === undefined) refuse(name, `is not a valid ${param.type}, or has over ${MAX_DECIMAL_DIGITS} digits.`);
    if (value === null) statement.bindNull(index);
    else if (typeof value === 'string') statement.bindVarchar(index, value);
    else if (typeof value === 'boolean') statement.bindBoolean(index, value);
    else if (typeof value === 'number') {
      if (type.kind === 'date') statement.bindDate(index, duckdb.dateValue(value));
      else statement.bindInteger(index, value);
    } else {
      const long = value as bigint;
      if (type.kind === 'decimal') statement.bindDecimal(index, duckdb.decimalValue(long, type.precision, type.scale));
      else if (type.kind === 'int64') statement.bindBigInt(index, long);
      else if (long % 1000n === 0n) statement.bindTimestamp(index, duckdb.timestampValue(long / 1000n));
      else if (BigInt.asIntN(64, long) === long) {
        statement.bindTimestampNanoseconds(index, duckdb.timestampNanosValue(long));
      } else
        refuse(name, 'has digits below a microsecond and lies outside 1677 to 2262. SQL cannot hold it: round it.');
    }
  }
}
