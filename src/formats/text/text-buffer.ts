import { copyBytes } from '../../data/vectors/bytes-builder.ts';

/** A growing buffer of UTF-8. Hot loops may `reserve`, then write to `bytes` and move `size` themselves. */
export class TextBuffer {
  bytes = Buffer.allocUnsafeSlow(1 << 12);
  size = 0;

  reserve(more: number): void {
    if (this.size + more <= this.bytes.length) return;
    const grown = Buffer.allocUnsafeSlow(Math.max(this.size + more, this.bytes.length * 2));
    this.bytes.copy(grown, 0, 0, this.size);
    this.bytes = grown;
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.size++] = value;
  }

  copy(from: Uint8Array, start = 0, end = from.length): void {
    this.reserve(end - start);
    copyBytes(from, start, end, this.bytes, this.size);
    this.size += end - start;
  }

  text(text: string): void {
    this.reserve(text.length * 3);
    this.size += this.bytes.write(text, this.size);
  }

  /** For short ASCII text, where a loop beats a native call. */
  ascii(text: string): void {
    this.reserve(text.length);
    for (let i = 0; i < text.length; i++) this.bytes[this.size++] = text.charCodeAt(i);
  }

  /** A safe integer that is not negative, padded with zeros to `width`. */
  digits(value: number, width = 1): void {
    if (value > 0x7fff_ffff) {
      const low = value % 1e9;
      this.digits((value - low) / 1e9, width - 9);
      this.digits(low, 9);
      return;
    }
    let count = 1;
    for (let limit = 10; value >= limit; limit *= 10) count++;
    if (count < width) count = width;
    this.reserve(count);
    for (let at = this.size + count - 1, rest = value | 0; at >= this.size; at--) {
      const next = (rest / 10) | 0;
      this.bytes[at] = 48 + rest - next * 10;
      rest = next;
    }
    this.size += count;
  }

  /** A copy of what was written. The buffer starts again. */
  take(): Uint8Array {
    const written = Buffer.from(this.bytes.subarray(0, this.size));
    this.size = 0;
    return written;
  }
}
