/** Bytes and varints one after another, as Parquet, Thrift and Avro write them. */

/** Reads forwards, and fails at the end of the bytes. */
export abstract class ByteInput {
  readonly bytes: Uint8Array;
  at = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  /** The format's own error. */
  protected abstract fault(cause: string): Error;

  get remaining(): number {
    return this.bytes.length - this.at;
  }

  byte(): number {
    if (this.at >= this.bytes.length) throw this.fault('its data ends too soon');
    return this.bytes[this.at++];
  }

  take(count: number): Uint8Array {
    if (!(count >= 0 && count <= this.remaining)) throw this.fault('its data ends too soon');
    this.at += count;
    return this.bytes.subarray(this.at - count, this.at);
  }

  /** A copy, so that an array of any width can lie over it. */
  aligned(count: number): ArrayBuffer {
    return new Uint8Array(this.take(count)).buffer;
  }

  uint32(): number {
    return (this.byte() | (this.byte() << 8) | (this.byte() << 16) | (this.byte() << 24)) >>> 0;
  }

  varint(): number {
    let value = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.byte();
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
  }

  zigzag(): number {
    const value = this.varint();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  zigzagLong(): bigint {
    let value = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.byte();
      value |= BigInt(byte & 127) << shift;
      if (byte < 128 && value >> 64n === 0n) return (value >> 1n) ^ -(value & 1n);
    }
    throw this.fault('a number is too long');
  }
}

export class ByteWriter {
  bytes: Uint8Array;
  at = 0;

  constructor(expected = 64) {
    this.bytes = new Uint8Array(expected);
  }

  /** Makes room in `bytes` for `count` more. */
  reserve(count: number): void {
    if (this.at + count <= this.bytes.length) return;
    const grown = new Uint8Array(Math.max(this.at + count, this.bytes.length * 2));
    grown.set(this.bytes);
    this.bytes = grown;
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.at++] = value;
  }

  append(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.at);
    this.at += bytes.length;
  }

  varint(value: number): void {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte((rest % 128) | 128);
    this.byte(rest);
  }

  zigzag(value: number): void {
    this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  zigzagLong(value: bigint): void {
    let rest = (value << 1n) ^ (value >> 63n);
    for (; rest >= 128n; rest >>= 7n) this.byte(Number(rest & 127n) | 128);
    this.byte(Number(rest));
  }

  finish(): Uint8Array {
    return this.bytes.subarray(0, this.at);
  }
}
