/**
 * Thrift structs. A field stays as its bytes until it is asked for, so a table that is read, changed
 * and sent back keeps the fields that this client does not know.
 */
import { ThriftReader, ThriftWriter, TYPE } from '../../../../net/thrift/protocol.ts';

export interface Encoded {
  readonly type: number;
  readonly bytes: Buffer;
}

/** The number of each field of a struct, by its name. See messages.ts. */
export type Message = Readonly<Record<string, number>>;
/** An undefined field is left out. */
export type Fields<M extends Message> = { readonly [Name in keyof M]?: Encoded | undefined };
type Numbered = Readonly<Record<number, Encoded | undefined>>;
export type TextMap = Readonly<Record<string, string>>;

function encode(type: number, write: (out: ThriftWriter) => void): Encoded {
  const out = new ThriftWriter();
  write(out);
  return { type, bytes: out.finish() };
}

export const bool = (value: boolean): Encoded => encode(TYPE.bool, (out) => out.writeBool(value));
export const i16 = (value: number): Encoded => encode(TYPE.i16, (out) => out.writeI16(value));
export const i32 = (value: number): Encoded => encode(TYPE.i32, (out) => out.writeI32(value));
export const i64 = (value: number): Encoded => encode(TYPE.i64, (out) => out.writeI64(value));
export const text = (value: string): Encoded => encode(TYPE.string, (out) => out.writeString(value));

export function list(itemType: number, items: readonly Encoded[]): Encoded {
  return encode(TYPE.list, (out) => {
    out.writeListBegin(itemType, items.length);
    for (const item of items) out.writeRaw(item.bytes);
  });
}

export const texts = (values: readonly string[]): Encoded => list(TYPE.string, values.map(text));
export const structs = (items: readonly Encoded[]): Encoded => list(TYPE.struct, items);

/** A map with text keys. */
export function map(valueType: number, entries: readonly (readonly [string, Encoded])[]): Encoded {
  return encode(TYPE.map, (out) => {
    out.writeMapBegin(TYPE.string, valueType, entries.length);
    for (const [key, value] of entries) {
      out.writeString(key);
      out.writeRaw(value.bytes);
    }
  });
}

export function textMap(values: TextMap): Encoded {
  return map(
    TYPE.string,
    Object.entries(values).map(([key, value]) => [key, text(value)]),
  );
}

function numbered<M extends Message>(message: M, fields: Fields<M>): Numbered {
  return Object.fromEntries(Object.entries(fields).map(([name, field]) => [message[name], field]));
}

function writeNumbered(out: ThriftWriter, fields: Numbered): void {
  for (const [id, field] of Object.entries(fields)) {
    if (!field) continue;
    out.writeFieldBegin('', field.type, Number(id));
    out.writeRaw(field.bytes);
  }
}

export function writeFields<M extends Message>(out: ThriftWriter, message: M, fields: Fields<M>): void {
  writeNumbered(out, numbered(message, fields));
}

function structOf(fields: Numbered): Encoded {
  return encode(TYPE.struct, (out) => {
    writeNumbered(out, fields);
    out.writeFieldStop();
  });
}

export function struct<M extends Message>(message: M, fields: Fields<M>): Encoded {
  return structOf(numbered(message, fields));
}

/** A struct from a reply. A missing field reads as its type's empty value. */
export class Struct {
  readonly #fields: Record<number, Encoded> = {};

  constructor(reader: ThriftReader) {
    reader.readFields((id, type) => {
      const start = reader.at;
      reader.skip(type);
      this.#fields[id] = { type, bytes: reader.bytes.subarray(start, reader.at) };
      return true;
    });
  }

  has(id: number): boolean {
    return id in this.#fields;
  }

  /** The same struct with some fields set or removed. */
  with<M extends Message>(message: M, changes: Fields<M>): Encoded {
    return structOf({ ...this.#fields, ...numbered(message, changes) });
  }

  bool(id: number): boolean {
    return this.#open(id)?.readBool() ?? false;
  }

  i32(id: number): number {
    return this.#open(id)?.readI32() ?? 0;
  }

  /** For the metastore's ids, which count up from 1 and so fit a number. */
  i64(id: number): number {
    return Number(this.#open(id)?.readI64() ?? 0);
  }

  binary(id: number): Buffer {
    return this.#open(id)?.readBinary() ?? Buffer.alloc(0);
  }

  text(id: number): string {
    return this.binary(id).toString();
  }

  struct(id: number): Struct {
    return new Struct(this.#open(id) ?? new ThriftReader(Buffer.of(TYPE.stop)));
  }

  i64s(id: number): number[] {
    return this.#list(id, (reader) => Number(reader.readI64()));
  }

  texts(id: number): string[] {
    return this.#list(id, (reader) => reader.readString());
  }

  structs(id: number): Struct[] {
    return this.#list(id, (reader) => new Struct(reader));
  }

  textMap(id: number): TextMap {
    const reader = this.#open(id);
    if (!reader) return {};
    const { size } = reader.readMapBegin();
    return Object.fromEntries(Array.from({ length: size }, () => [reader.readString(), reader.readString()]));
  }

  #list<T>(id: number, read: (reader: ThriftReader) => T): T[] {
    const reader = this.#open(id);
    return reader ? Array.from({ length: reader.readListBegin().size }, () => read(reader)) : [];
  }

  #open(id: number): ThriftReader | undefined {
    return this.has(id) ? new ThriftReader(this.#fields[id].bytes) : undefined;
  }
}
