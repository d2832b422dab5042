/**
 * Thrift's binary protocol on whole messages. The methods have the names that Thrift's generated code calls, but a
 * 64-bit integer is a bigint.
 */
import { LadingError } from '../../core/errors.ts';

// biome-ignore format: a table
export const TYPE = { stop: 0, bool: 2, byte: 3, double: 4, i16: 6, i32: 8, i64: 10, string: 11, struct: 12, map: 13, set: 14, list: 15 } as const;
export const MESSAGE = { call: 1, reply: 2, exception: 3 } as const;
export const VERSION = 0x8001;
export const MAX_DEPTH = 64;

/** The bytes in a value of each type of fixed size, by the type's number. */
export const WIDTHS: readonly number[] = [0, 0, 1, 1, 8, 0, 2, 0, 4, 0, 8];

export const NOT_THRIFT = 'NotThrift';

export function damaged(cause: string): LadingError {
  return new LadingError('UnknownOutcome', `The server's reply is not valid Thrift: ${cause}.`, { code: NOT_THRIFT });
}

export class ThriftWriter {
  #bytes = Buffer.allocUnsafe(512);
  #size = 0;

  writeMessageBegin(name: string, type: number, sequence: number): void {
    this.writeI32((VERSION << 16) | type);
    this.writeString(name);
    this.writeI32(sequence);
  }

  writeFieldBegin(_name: string, type: number, id: number): void {
    this.writeByte(type);
    this.writeI16(id);
  }

  writeFieldStop(): void {
    this.writeByte(TYPE.stop);
  }

  writeMapBegin(keyType: number, valueType: number, size: number): void {
    this.writeByte(keyType);
    this.writeListBegin(valueType, size);
  }

  writeListBegin(type: number, size: number): void {
    this.writeByte(type);
    this.writeI32(size);
  }

  writeBool(value: boolean): void {
    this.writeByte(value ? 1 : 0);
  }

  writeByte(value: number): void {
    this.#size = this.#room(1).writeInt8(value, this.#size);
  }

  writeI16(value: number): void {
    this.#size = this.#room(2).writeInt16BE(value, this.#size);
  }

  writeI32(value: number): void {
    this.#size = this.#room(4).writeInt32BE(value, this.#size);
  }

  writeI64(value: bigint | number): void {
    this.#size = this.#room(8).writeBigInt64BE(BigInt(value), this.#size);
  }

  writeDouble(value: number): void {
    this.#size = this.#room(8).writeDoubleBE(value, this.#size);
  }

  writeBinary(value: Uint8Array): void {
    this.writeI32(value.length);
    this.writeRaw(value);
  }

  /** Bytes that are encoded already. */
  writeRaw(bytes: Uint8Array): void {
    this.#room(bytes.length).set(bytes, this.#size);
    this.#size += bytes.length;
  }

  writeString(value: string): void {
    this.writeBinary(Buffer.from(value));
  }

  writeStructBegin(): void {}
  writeStructEnd(): void {}
  writeFieldEnd(): void {}
  writeMapEnd(): void {}
  writeListEnd(): void {}

  finish(): Buffer {
    return this.#bytes.subarray(0, this.#size);
  }

  #room(more: number): Buffer {
    if (this.#size + more > this.#bytes.length) this.#bytes = Buffer.concat([this.finish()], (this.#size + more) * 2);
    return this.#bytes;
  }
}

export class ThriftReader {
  readonly bytes: Buffer;
  at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  readMessageBegin(): { name: string; type: number; sequence: number } {
    const header = this.readI32();
    if (header >>> 16 !== VERSION) throw damaged('it has no message header');
    return { type: header & 0xff, name: this.readString(), sequence: this.readI32() };
  }

  readFieldBegin(): { ftype: number; fid: number } {
    const ftype = this.readByte();
    return { ftype, fid: ftype === TYPE.stop ? 0 : this.readI16() };
  }

  readMapBegin(): { ktype: number; vtype: number; size: number } {
    return { ktype: this.readByte(), vtype: this.readByte(), size: this.#count() };
  }

  readListBegin(): { etype: number; size: number } {
    return { etype: this.readByte(), size: this.#count() };
  }

  readBool(): boolean {
    return this.readByte() !== 0;
  }

  readByte(): number {
    return this.bytes.readInt8(this.advance(1));
  }

  readI16(): number {
    return this.bytes.readInt16BE(this.advance(2));
  }

  readI32(): number {
    return this.bytes.readInt32BE(this.advance(4));
  }

  readI64(): bigint {
    return this.bytes.readBigInt64BE(this.advance(8));
  }

  readDouble(): number {
    return this.bytes.readDoubleBE(this.advance(8));
  }

  readBinary(): Buffer {
    return this.bytes.subarray(this.advance(this.#count()), this.at);
  }

  readString(): string {
    return this.readBinary().toString();
  }

  readStructBegin(): void {}
  readStructEnd(): void {}
  readFieldEnd(): void {}
  readMapEnd(): void {}
  readListEnd(): void {}

  /** Calls `read` at each field of a struct. It reads the value and returns true, or else the field is skipped. */
  readFields(read: (id: number, type: number) => boolean, depth = 0): void {
    for (let field = this.readFieldBegin(); field.ftype !== TYPE.stop; field = this.readFieldBegin()) {
      if (!read(field.fid, field.ftype)) this.skip(field.ftype, depth);
    }
  }

  skip(type: number, depth = 0): void {
    if (depth > MAX_DEPTH) throw damaged('it nests too deep');
    if (WIDTHS[type]) this.advance(WIDTHS[type]);
    else if (type === TYPE.string) this.advance(this.#count());
    else if (type === TYPE.struct) this.readFields(() => false, depth + 1);
    else if (type === TYPE.map) {
      const { ktype, vtype, size } = this.readMapBegin();
      for (let i = 0; i < size * 2; i++) this.skip(i % 2 === 0 ? ktype : vtype, depth + 1);
    } else if (type === TYPE.list || type === TYPE.set) {
      const { etype, size } = this.readListBegin();
      for (let i = 0; i < size; i++) this.skip(etype, depth + 1);
    } else throw damaged(`it has the unknown type ${type}`);
  }

  /** Moves past `length` bytes, and says where they start. */
  advance(length: number): number {
    if (length > this.bytes.length - this.at) throw damaged('it is cut short');
    this.at += length;
    return this.at - length;
  }

  #count(): number {
    const count = this.readI32();
    if (count < 0 || count > this.bytes.length - this.at) throw damaged('it is cut short');
    return count;
  }
}
