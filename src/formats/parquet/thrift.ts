/** Thrift's compact protocol, in which Parquet writes its footer and page headers, driven by a description of each struct. */

import { ByteWriter } from '../byte-io.ts';
import { ByteReader, damaged } from './bytes.ts';

export type Shape = 'bool' | 'i8' | 'i32' | 'i64' | 'string' | 'binary' | readonly [Shape] | StructShape;

/** Each field's id and shape, by rising id. */
export interface StructShape {
  readonly [name: string]: readonly [number, Shape];
}

/** The value of a shape. 64-bit integers are sizes and counts, so they are numbers. */
export type Shaped<S> = S extends 'bool'
  ? boolean
  : S extends 'string'
    ? string
    : S extends 'binary'
      ? Uint8Array
      : S extends string
        ? number
        : S extends readonly [infer Item]
          ? Shaped<Item>[]
          : {
              -readonly [Name in keyof S]?: S[Name] extends readonly [number, infer F] ? Shaped<F> | undefined : never;
            };

const WIRE = { bool: 1, false: 2, i8: 3, i16: 4, i32: 5, i64: 6, double: 7, binary: 8, string: 8 } as const;
const [LIST, SET, MAP, STRUCT] = [9, 10, 11, 12];
const MAX_DEPTH = 32;

function isList(shape: Shape | undefined): shape is readonly [Shape] {
  return Array.isArray(shape);
}

function wireOf(shape: Shape): number {
  return typeof shape === 'string' ? WIRE[shape] : isList(shape) ? LIST : STRUCT;
}

const namesById = new WeakMap<StructShape, string[]>();

function fieldName(shape: StructShape, id: number): string | undefined {
  let names = namesById.get(shape);
  if (!names) {
    names = [];
    for (const [name, [fieldId]] of Object.entries(shape)) names[fieldId] = name;
    namesById.set(shape, names);
  }
  return names[id];
}

function readFields(input: ByteReader, shape: StructShape | undefined, depth: number): object {
  const struct: Record<string, unknown> = {};
  for (let id = 0, header = input.byte(); header !== 0; header = input.byte()) {
    id = header >>> 4 ? id + (header >>> 4) : input.zigzag();
    const wire = header & 15;
    const name = shape && fieldName(shape, id);
    const field = name === undefined ? undefined : shape?.[name][1];
    const isBool = wire === WIRE.bool || wire === WIRE.false;
    const known = field && wireOf(field) === (isBool ? WIRE.bool : wire) ? field : undefined;
    const value = isBool ? wire === WIRE.bool : readValue(input, wire, known, depth + 1);
    if (name !== undefined && known) struct[name] = value;
  }
  return struct;
}

function readItems(input: ByteReader, count: number, item: () => unknown): unknown[] {
  if (count > input.remaining) throw damaged('a list is longer than its bytes');
  return Array.from({ length: count }, item);
}

/** With no shape, the value is only passed over. */
function readValue(input: ByteReader, wire: number, shape: Shape | undefined, depth: number): unknown {
  if (depth > MAX_DEPTH) throw damaged('its metadata nests too deeply');
  switch (wire) {
    case WIRE.bool:
    case WIRE.false:
    case WIRE.i8:
      return input.byte();
    case WIRE.i16:
    case WIRE.i32:
    case WIRE.i64:
      return input.zigzag();
    case WIRE.double:
      return input.take(8);
    case WIRE.binary: {
      const bytes = input.take(input.varint());
      return shape === 'string' ? Buffer.from(bytes).toString() : bytes;
    }
    case LIST:
    case SET: {
      const header = input.byte();
      const count = header >>> 4 === 15 ? input.varint() : header >>> 4;
      return readItems(input, count, () =>
        readValue(input, header & 15, isList(shape) ? shape[0] : undefined, depth + 1),
      );
    }
    case MAP: {
      const count = input.varint();
      const wires = count > 0 ? input.byte() : 0;
      return readItems(input, count, () =>
        [wires >>> 4, wires & 15].map((w) => readValue(input, w, undefined, depth + 1)),
      );
    }
    case STRUCT:
      return readFields(input, shape && wireOf(shape) === STRUCT ? (shape as StructShape) : undefined, depth);
    default:
      throw damaged('its metadata cannot be read');
  }
}

export function readStruct<S extends StructShape>(input: ByteReader | Uint8Array, shape: S): Shaped<S> {
  return readFields(input instanceof Uint8Array ? new ByteReader(input) : input, shape, 0) as Shaped<S>;
}

function writeValue(output: ByteWriter, shape: Shape, value: unknown): void {
  if (shape === 'i8') output.byte(value as number);
  else if (shape === 'i32' || shape === 'i64') output.zigzag(value as number);
  else if (typeof shape === 'string') {
    const bytes = typeof value === 'string' ? Buffer.from(value) : (value as Uint8Array);
    output.varint(bytes.length);
    output.append(bytes);
  } else if (isList(shape)) {
    const items = value as unknown[];
    output.byte((Math.min(items.length, 15) << 4) | wireOf(shape[0]));
    if (items.length >= 15) output.varint(items.length);
    for (const item of items) writeValue(output, shape[0], item);
  } else writeFields(output, shape, value as Record<string, unknown>);
}

function writeFields(output: ByteWriter, shape: StructShape, struct: Record<string, unknown>): void {
  let last = 0;
  for (const [name, [id, field]] of Object.entries(shape)) {
    const value = struct[name];
    if (value === undefined) continue;
    const wire = value === false ? WIRE.false : wireOf(field);
    output.byte(id - last <= 15 ? ((id - last) << 4) | wire : wire);
    if (id - last > 15) output.zigzag(id);
    if (field !== 'bool') writeValue(output, field, value);
    last = id;
  }
  output.byte(0);
}

export function writeStruct<S extends StructShape>(shape: S, struct: Shaped<S>): Uint8Array {
  const output = new ByteWriter();
  writeFields(output, shape, struct as Record<string, unknown>);
  return output.finish();
}
