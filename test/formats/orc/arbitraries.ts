/** Any schema, and any values for it, in the runs, ramps and outliers that steer the encodings. */
import fc from 'fast-check';
import { type DataType, itemOf, type Schema } from '../../../src/data/types/types.ts';
import type { Value } from '../../../src/data/values/values.ts';

const SIMPLE =
  'null boolean int8 int16 int32 int64 float32 float64 binary uuid json date time duration string timestamp';

export const flatType: fc.Arbitrary<DataType> = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom(...SIMPLE.split(' ').map((kind) => ({ kind }) as DataType)) },
  {
    weight: 1,
    arbitrary: fc.constantFrom<DataType>(
      { kind: 'timestamp', zoned: true },
      { kind: 'string', length: 4 },
      { kind: 'string', length: 3, fixed: true },
    ),
  },
  {
    weight: 1,
    arbitrary: fc
      .tuple(fc.integer({ min: 1, max: 38 }), fc.nat(38))
      .map(([precision, scale]): DataType => ({ kind: 'decimal', precision, scale: scale % (precision + 1) })),
  },
);

export function schemaOf(type: fc.Arbitrary<DataType>): fc.Arbitrary<Schema> {
  return fc
    .array(type, { minLength: 1, maxLength: 4 })
    .map((types) => types.map((type, i) => ({ name: `c${i}`, type })));
}

export function anyType(depth = 3): fc.Arbitrary<DataType> {
  if (depth === 0) return flatType;
  const inner = anyType(depth - 1);
  return fc.oneof(
    { weight: 6, arbitrary: flatType },
    inner.map((item): DataType => ({ kind: 'list', item })),
    fc.tuple(flatType, inner).map(([key, value]): DataType => ({ kind: 'map', key, value })),
    schemaOf(inner).map((fields): DataType => ({ kind: 'struct', fields })),
    fc.array(inner, { minLength: 1, maxLength: 3 }).map((variants): DataType => ({ kind: 'union', variants })),
  );
}

const INTEGER_BITS = { int8: 8, int16: 16, int32: 32, date: 32, int64: 64 };
const MOST_NANOS = (2n ** 63n - 1n) * 1000n;

/** Small magnitudes as often as large ones. */
function integer(max: bigint) {
  const shift = fc.nat(max.toString(2).length);
  return fc.tuple(fc.bigInt(-max, max), shift).map(([value, bits]) => value >> BigInt(bits));
}

function present(type: DataType): fc.Arbitrary<Value> {
  switch (type.kind) {
    case 'null':
      return fc.constant(null);
    case 'boolean':
      return fc.boolean();
    case 'int8':
    case 'int16':
    case 'int32':
    case 'date':
    case 'int64': {
      const max = 2n ** BigInt(INTEGER_BITS[type.kind] - 1) - 1n;
      const values = fc.oneof(integer(max), integer(max), fc.constantFrom(max, -max - 1n));
      return type.kind === 'int64' ? values : values.map(Number);
    }
    case 'float32':
      return fc.oneof(fc.float(), fc.constantFrom(Number.NaN, 0, -0));
    case 'float64':
      return fc.oneof(fc.double(), fc.constantFrom(Number.NaN, 0, -0));
    case 'decimal':
      return integer(10n ** BigInt(type.precision) - 1n);
    case 'binary':
      return fc.uint8Array();
    case 'uuid':
      return fc.uuid();
    case 'json':
      return fc.integer().map(String);
    case 'string': {
      const unit = fc.constantFrom('a', 'b', '\0', ' ', 'é', '\ud7ff', '\uffff', '😀', '\u{10ffff}');
      if (type.length) return fc.string({ unit, minLength: type.fixed ? type.length : 0, maxLength: type.length });
      return fc.tuple(fc.constantFrom(0, 0, 0, 511), fc.string({ unit })).map(([n, text]) => 'é'.repeat(n) + text);
    }
    case 'time':
      return fc.bigInt(0n, 86_400n * 10n ** 9n);
    case 'duration':
      return integer(MOST_NANOS);
    case 'timestamp':
      return fc
        .tuple(integer(MOST_NANOS), fc.nat(9))
        .map(([nanos, zeros]) => nanos - (nanos % 10n ** BigInt(zeros)))
        .filter((nanos) => nanos >= 0n || nanos < -999_000_000n);
    case 'list':
      return fc.array(anyValue(type.item), { maxLength: 3 });
    case 'map':
      return fc.array(present(itemOf(type)), { maxLength: 3 });
    case 'struct':
      return fc.tuple(...type.fields.map((field) => anyValue(field.type)));
    case 'union':
      return fc.oneof(
        ...type.variants.map((variant, tag) =>
          anyValue(variant).map((value) => [tag, ...type.variants.map((_, i) => (i === tag ? value : null))]),
        ),
      );
  }
}

function anyValue(type: DataType): fc.Arbitrary<Value> {
  return fc.option(present(type));
}

function column(type: DataType, length: number): fc.Arbitrary<Value[]> {
  const pool = fc.array(anyValue(type), { minLength: 1, maxLength: 40, size: 'max' });
  const steps = fc.constantFrom(0, 0, 1, -1, 1000);
  return fc
    .tuple(pool, fc.constantFrom(1, 1, 3, 13, 600), steps, fc.boolean())
    .map(([values, runLength, step, uneven]) =>
      Array.from({ length }, (_, row) => {
        const value = values[Math.floor(row / runLength) % values.length];
        const rise = step * (row + (uneven ? row >> 2 : 0));
        if (value !== null && type.kind === 'int64') return BigInt.asIntN(64, (value as bigint) + BigInt(rise));
        if (value !== null && type.kind === 'string' && !type.length && step) return `${value}${rise}`;
        return value !== null && type.kind === 'int32' ? ((value as number) + rise) | 0 : value;
      }),
    );
}

export function anyTable(schema: fc.Arbitrary<Schema>): fc.Arbitrary<{ schema: Schema; rows: Value[][] }> {
  return fc.tuple(schema, fc.oneof(fc.nat(40), fc.nat(1200))).chain(([fields, length]) =>
    fc.tuple(...fields.map(({ type }) => column(type, length))).map((columns) => ({
      schema: fields,
      rows: Array.from({ length }, (_, row) => columns.map((values) => values[row])),
    })),
  );
}
