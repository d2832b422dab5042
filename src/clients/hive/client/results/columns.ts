import { type DataType, type Field, MAX_DECIMAL_DIGITS } from '../../../../data/types/types.ts';
import type { ColumnDescriptor } from '../service.ts';

export interface ResultColumn extends Field {
  /** The server says no more of an array, map, struct or union than that it is one. `type` is then `string`. */
  readonly nested: boolean;
  /** An interval of years and months, whose `type` is `string` too. */
  readonly yearMonth: boolean;
}

/** By Thrift's TTypeId. Those that are missing come as text. */
const PLAIN: Readonly<Record<number, DataType>> = {
  0: { kind: 'boolean' },
  1: { kind: 'int8' },
  2: { kind: 'int16' },
  3: { kind: 'int32' },
  4: { kind: 'int64' },
  5: { kind: 'float32' },
  6: { kind: 'float64' },
  8: { kind: 'timestamp' },
  9: { kind: 'binary' },
  16: { kind: 'null' },
  17: { kind: 'date' },
  21: { kind: 'duration' },
  22: { kind: 'timestamp', zoned: true },
};
const TYPE_ID = { array: 10, union: 13, decimal: 15, varchar: 18, char: 19, yearMonth: 20 } as const;

export function resultColumn({ columnName: name, typeDesc }: ColumnDescriptor): ResultColumn {
  const entry = typeDesc.types[0]?.primitiveEntry;
  const id = entry?.type ?? TYPE_ID.array;
  const qualifier = (key: string): number | undefined => entry?.typeQualifiers?.qualifiers[key]?.i32Value ?? undefined;
  const length = qualifier('characterMaximumLength');
  let type = PLAIN[id] ?? { kind: 'string' };
  if (id === TYPE_ID.decimal) {
    type = {
      kind: 'decimal',
      precision: qualifier('precision') ?? MAX_DECIMAL_DIGITS,
      scale: qualifier('scale') ?? 18,
    };
  } else if ((id === TYPE_ID.varchar || id === TYPE_ID.char) && length !== undefined) {
    type = { kind: 'string', length, ...(id === TYPE_ID.char && { fixed: true }) };
  }
  return { name, type, nested: id >= TYPE_ID.array && id <= TYPE_ID.union, yearMonth: id === TYPE_ID.yearMonth };
}
