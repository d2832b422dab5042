/** A catalog's Spark SQL type names, as coders and Lading's types. */

import { LadingError } from '../../core/errors.ts';
import { suggest } from '../../core/nearest.ts';
import { type DataType, MAX_DECIMAL_DIGITS } from '../../data/types/types.ts';
import { bytesCoder } from './coders/bytes.ts';
import type { Coder } from './coders/coder.ts';
import { decimalCoder } from './coders/decimals.ts';
import { floatCoder } from './coders/floats.ts';
import { booleanCoder, integerCoder } from './coders/integers.ts';
import { dateCoder, timestampCoder } from './coders/times.ts';

export type CoderName = 'PrimitiveType' | 'Phoenix';

/** What a column stands for: one cell, or a map by qualifier, by version, or by both. */
export interface Layout {
  /** Of the values in the cells. */
  readonly coder: Coder;
  readonly byQualifier: boolean;
  readonly byVersion: boolean;
}

const SHC_TYPES: Readonly<Record<string, (sorted: boolean) => Coder>> = {
  boolean: (sorted) => booleanCoder(sorted ? 0x01 : 0xff),
  tinyint: (sorted) => integerCoder('int8', sorted),
  smallint: (sorted) => integerCoder('int16', sorted),
  int: (sorted) => integerCoder('int32', sorted),
  bigint: (sorted) => integerCoder('int64', sorted),
  float: (sorted) => floatCoder('float32', sorted),
  double: (sorted) => floatCoder('float64', sorted),
  string: () => bytesCoder('string'),
  binary: () => bytesCoder('binary'),
};

const ALIASES = new Map([
  ['byte', 'tinyint'],
  ['short', 'smallint'],
  ['integer', 'int'],
  ['long', 'bigint'],
]);

function invalid(reason: string): LadingError {
  return new LadingError('Invalid', reason);
}

/** The types that SHC lacks and apache/hbase-connectors has. */
function connectorsCoder(name: string): Coder | undefined {
  if (name === 'date') return dateCoder;
  if (name === 'timestamp') return timestampCoder;
  const decimal = /^decimal(?:\((\d+)(?:,(\d+))?\))?$/.exec(name);
  if (!decimal) return undefined;
  const [precision, scale] = [Number(decimal[1] ?? 10), Number(decimal[2] ?? 0)];
  if (precision < 1 || precision > MAX_DECIMAL_DIGITS || scale > precision) {
    throw invalid(`a decimal has 1 to ${MAX_DECIMAL_DIGITS} digits, and a scale of no more than that.`);
  }
  return decimalCoder(precision, scale);
}

function coderOf(typeName: string, coderName: CoderName): Coder {
  const name = ALIASES.get(typeName) ?? typeName.replace(/^(var)?char\(\d+\)$/, 'string');
  if (Object.hasOwn(SHC_TYPES, name)) return SHC_TYPES[name](coderName === 'Phoenix');
  const coder = connectorsCoder(name);
  if (coder && coderName === 'Phoenix') throw invalid(`the Phoenix coder has no ${name}. Use a bigint or a string.`);
  if (coder) return coder;
  if (/^(array|struct|map)</.test(name)) {
    const maps = 'map<string,T>, map<long,T> and map<string,map<long,T>>';
    throw invalid(`a cell cannot hold ${name}. Use an Avro column; the map types are ${maps}.`);
  }
  const known = [...Object.keys(SHC_TYPES), 'date', 'timestamp', 'decimal'];
  throw invalid(`there is no type "${name}". ${suggest(name, known)}`);
}

export function parseLayout(typeText: string, coderName: CoderName): Layout {
  const text = typeText.toLowerCase().replace(/\s+/g, '');
  const ofFamily = /^map<string,(.+)>$/.exec(text)?.[1];
  const ofVersions = /^map<(?:long|bigint),(.+)>$/.exec(ofFamily ?? text)?.[1];
  return {
    coder: coderOf(ofVersions ?? ofFamily ?? text, coderName),
    byQualifier: ofFamily !== undefined,
    byVersion: ofVersions !== undefined,
  };
}

export function typeOf({ coder, byQualifier, byVersion }: Layout): DataType {
  const value: DataType = byVersion ? { kind: 'map', key: { kind: 'int64' }, value: coder.type } : coder.type;
  return byQualifier ? { kind: 'map', key: { kind: 'string' }, value } : value;
}

export function isMap({ byQualifier, byVersion }: Layout): boolean {
  return byQualifier || byVersion;
}
