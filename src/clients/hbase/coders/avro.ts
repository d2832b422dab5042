/**
 * SHC's Avro columns: one bare datum a cell, with logical types ignored. The Avro packages on npm are not used, because
 * they replace bad UTF-8, reorder map keys and trust the counts in a datum.
 */

import { isUtf8 } from 'node:buffer';
import { LadingError } from '../../../core/errors.ts';
import { type DataType, MAX_NESTING } from '../../../data/types/types.ts';
import type { Value } from '../../../data/values/values.ts';
import { bufferOf, viewOf } from '../../../data/vectors/views.ts';
import { AvroInput, AvroOutput, notAvro } from './avro-binary.ts';
import { coderByValue, Unfit } from './by-value.ts';
import type { Coder } from './coder.ts';

interface Shape {
  readonly type: DataType;
  /** Whether it can write NULL. */
  readonly nullable?: boolean;
  /** Whether its datum is no bytes at all. */
  readonly empty?: boolean;
  read(input: AvroInput): Value;
  write(output: AvroOutput, value: Value): void;
}

interface Scope {
  /** Named types by their full names; undefined while one is still being read. */
  readonly names: Map<string, Shape | undefined>;
  readonly namespace: string;
  readonly depth: number;
}

type Definition = Readonly<Record<string, unknown>>;

const text: Shape = {
  type: { kind: 'string' },
  read(input): Value {
    const bytes = input.take(input.int());
    if (!isUtf8(bytes)) throw notAvro('a string is not UTF-8');
    return bufferOf(bytes).toString();
  },
  write: (output, value) => output.sized(Buffer.from(value as string)),
};

const PRIMITIVES: Readonly<Record<string, Shape>> = {
  null: { type: { kind: 'null' }, nullable: true, empty: true, read: () => null, write: () => undefined },
  boolean: {
    type: { kind: 'boolean' },
    read: (input) => input.byte() !== 0,
    write: (output, value) => output.byte(Number(value)),
  },
  int: { type: { kind: 'int32' }, read: (input) => input.int(), write: (out, value) => out.zigzag(value as number) },
  long: {
    type: { kind: 'int64' },
    read: (input) => input.zigzagLong(),
    write: (out, value) => out.zigzagLong(value as bigint),
  },
  float: {
    type: { kind: 'float32' },
    read: (input) => viewOf(input.take(4)).getFloat32(0, true),
    write: (output, value) => output.append(new Uint8Array(Float32Array.of(value as number).buffer)),
  },
  double: {
    type: { kind: 'float64' },
    read: (input) => viewOf(input.take(8)).getFloat64(0, true),
    write: (output, value) => output.append(new Uint8Array(Float64Array.of(value as number).buffer)),
  },
  bytes: {
    type: { kind: 'binary' },
    read: (input) => input.take(input.int()),
    write: (output, value) => output.sized(value as Uint8Array),
  },
  string: text,
};

function invalid(reason: string): LadingError {
  return new LadingError('Invalid', reason);
}

function writeChecked(shape: Shape, output: AvroOutput, value: Value, place: string): void {
  if (value === null && !shape.nullable) {
    throw new Unfit(`${place} is NULL, which its Avro type does not allow. Make the type a union with null.`);
  }
  shape.write(output, value);
}

function union(branches: readonly Shape[]): Shape {
  const nullAt = branches.indexOf(PRIMITIVES.null);
  const others = branches.filter((branch) => branch !== PRIMITIVES.null);
  const isPair = (a: Shape, b: Shape): boolean => others.length === 2 && others.includes(a) && others.includes(b);
  const { int, long, float, double } = PRIMITIVES;
  const widest = others.length === 1 ? others[0] : isPair(int, long) ? long : isPair(float, double) && double;
  if (!widest) throw invalid('the only unions allowed are a type with null, int with long, and float with double.');
  return {
    type: widest.type,
    nullable: nullAt >= 0,
    read(input): Value {
      const branch = branches[input.int()];
      if (!branch) throw notAvro('a union has no such branch');
      const value = branch.read(input);
      return branch === int && widest === long ? BigInt(value as number) : value;
    },
    write(output, value): void {
      output.zigzag(value === null ? nullAt : branches.indexOf(widest));
      if (value !== null) widest.write(output, value);
    },
  };
}

function record({ fields }: Definition, scope: Scope): Shape {
  if (!Array.isArray(fields) || fields.length === 0 || fields.some((field) => typeof field?.name !== 'string')) {
    throw invalid('a record needs "fields", each with a name and a type.');
  }
  const members = fields.map((field) => ({ name: field.name as string, shape: compile(field.type, scope) }));
  return {
    type: { kind: 'struct', fields: members.map(({ name, shape }) => ({ name, type: shape.type })) },
    empty: members.every(({ shape }) => shape.empty),
    read: (input) => members.map(({ shape }) => shape.read(input)),
    write(output, value): void {
      for (const [i, { name, shape }] of members.entries()) {
        writeChecked(shape, output, (value as Value[])[i], `its field "${name}"`);
      }
    },
  };
}

function enumeration({ symbols }: Definition): Shape {
  if (!Array.isArray(symbols) || symbols.some((symbol) => typeof symbol !== 'string')) {
    throw invalid('an enum needs "symbols", a list of strings.');
  }
  return {
    type: text.type,
    read(input): Value {
      const symbol: string | undefined = symbols[input.int()];
      if (symbol === undefined) throw notAvro('an enum has no such symbol');
      return symbol;
    },
    write(output, value): void {
      if (!symbols.includes(value)) throw new Unfit(`it holds a string that is none of ${symbols.join(', ')}.`);
      output.zigzag(symbols.indexOf(value));
    },
  };
}

function fixed({ size }: Definition): Shape {
  if (typeof size !== 'number' || !Number.isInteger(size) || size < 1) throw invalid('a fixed needs a "size" above 0.');
  return {
    type: { kind: 'binary' },
    read: (input) => input.take(size),
    write(output, value): void {
      const bytes = value as Uint8Array;
      if (bytes.length !== size) throw new Unfit(`it holds ${bytes.length} bytes where Avro's fixed takes ${size}.`);
      output.append(bytes);
    },
  };
}

function array(item: Shape): Shape {
  if (item.empty) throw invalid('an array of items that hold nothing is not supported.');
  return {
    type: { kind: 'list', item: item.type },
    read: (input) => input.blocks(() => item.read(input)),
    write: (output, value) => output.blocks(value as Value[], (each) => writeChecked(item, output, each, 'an item')),
  };
}

function map(item: Shape): Shape {
  return {
    type: { kind: 'map', key: text.type, value: item.type },
    read: (input) => input.blocks(() => [text.read(input), item.read(input)]),
    write: (output, value) =>
      output.blocks(value as Value[][], ([key, each]) => {
        writeChecked(text, output, key, 'a map key');
        writeChecked(item, output, each, 'a map value');
      }),
  };
}

function qualify(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name : `${namespace}.${name}`;
}

function define(definition: Definition, scope: Scope, build: (definition: Definition, scope: Scope) => Shape): Shape {
  if (typeof definition.name !== 'string') throw invalid(`a ${definition.type} needs a "name".`);
  const name = qualify(definition.name, String(definition.namespace ?? scope.namespace));
  scope.names.set(name, undefined);
  const shape = build(definition, { ...scope, namespace: name.slice(0, Math.max(name.lastIndexOf('.'), 0)) });
  scope.names.set(name, shape);
  return shape;
}

function lookUp(name: string, { names, namespace }: Scope): Shape {
  if (Object.hasOwn(PRIMITIVES, name)) return PRIMITIVES[name];
  const known = [qualify(name, namespace), name].find((candidate) => names.has(candidate));
  const shape = known === undefined ? undefined : names.get(known);
  if (shape) return shape;
  throw invalid(known ? `the type "${name}" holds itself, which no column can.` : `there is no type "${name}".`);
}

function compile(schema: unknown, outer: Scope): Shape {
  if (outer.depth > MAX_NESTING) throw invalid('it is nested too deeply.');
  const scope = { ...outer, depth: outer.depth + 1 };
  if (typeof schema === 'string') return lookUp(schema, scope);
  if (Array.isArray(schema)) return union(schema.map((branch) => compile(branch, scope)));
  if (typeof schema !== 'object' || schema === null) throw invalid('a type is missing.');
  const definition = schema as Definition;
  switch (definition.type) {
    case 'record':
      return define(definition, scope, record);
    case 'enum':
      return define(definition, scope, enumeration);
    case 'fixed':
      return define(definition, scope, fixed);
    case 'array':
      return array(compile(definition.items, scope));
    case 'map':
      return map(compile(definition.values, scope));
    default:
      return compile(definition.type, scope);
  }
}

/** `schema` is parsed JSON. */
export function avroCoder(schema: unknown): Coder {
  const shape = compile(schema, { names: new Map(), namespace: '', depth: 0 });
  return coderByValue(
    shape.type,
    (bytes) => {
      if (bytes.length === 0) return null;
      const input = new AvroInput(bytes);
      const value = shape.read(input);
      if (input.remaining > 0) throw notAvro(`${input.remaining} bytes are left over`);
      return value;
    },
    (value) => {
      const output = new AvroOutput();
      shape.write(output, value);
      return output.finish();
    },
  );
}
