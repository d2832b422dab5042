import { Misfit } from '../../data/cast/parts.ts';
import { spanEquals } from '../text/ascii.ts';
import type { JsonCursor } from './cursor.ts';

/** The text of the JSON string at `bytes[start..end]`. */
export function decodeString(bytes: Buffer, start: number, end: number): string {
  const text = JSON.parse(bytes.toString('utf8', start, end)) as string;
  if (/\p{Surrogate}/u.test(text)) throw new Misfit('a \\u escape is half of a character, which UTF-8 cannot hold');
  return text;
}

/** Numbers the keys of objects as they come. Keys mostly come in one order, so most need no decoding. */
export class Keys {
  readonly names: string[] = [];
  readonly #written: Buffer[] = [];
  readonly #positions = new Map<string, number>();
  /** For each key, the last object that had it. */
  readonly #lastObject: number[] = [];
  #object = 0;
  #next = 0;

  constructor(names: readonly string[] = []) {
    for (const name of names) this.#add(name, Buffer.from(JSON.stringify(name)));
  }

  startObject(): void {
    this.#object++;
    this.#next = 0;
  }

  /** Passes the key under the cursor, and gives its position in `names`. */
  read(cursor: JsonCursor): number {
    cursor.key();
    const { bytes, keyStart, keyEnd } = cursor;
    let position = this.#next;
    if (position >= this.#written.length || !spanEquals(bytes, keyStart, keyEnd, this.#written[position])) {
      const name = decodeString(bytes, keyStart, keyEnd);
      position = this.#positions.get(name) ?? this.#add(name, Buffer.from(bytes.subarray(keyStart, keyEnd)));
    }
    if (this.#lastObject[position] === this.#object)
      throw new Misfit('an object has a key twice, so a value would be lost');
    this.#lastObject[position] = this.#object;
    this.#next = position + 1;
    return position;
  }

  #add(name: string, written: Buffer): number {
    this.#positions.set(name, this.names.length);
    this.#written.push(written);
    this.#lastObject.push(0);
    return this.names.push(name) - 1;
  }
}
