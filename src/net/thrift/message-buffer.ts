import { damaged, MAX_DEPTH, TYPE, VERSION, WIDTHS } from './protocol.ts';

/** A struct, which runs until its stop byte, or a container with `left` values to go, whose types alternate. */
interface Level {
  readonly types: readonly [number, number] | undefined;
  left: number;
}

const MAX_MESSAGE = 2 ** 31 - 1;

/** Collects a message from pieces. Nothing says how long it is, so its structure is walked, once, as it arrives. */
export class MessageBuffer {
  #bytes: Buffer = Buffer.alloc(0);
  #size = 0;
  /** May be past `#size`, inside a value that has not all arrived. */
  #at = 0;
  #levels: Level[] | undefined;

  /** Adds the next bytes. Gives the message once it is whole. */
  push(piece: Buffer): Buffer | undefined {
    this.#append(piece);
    this.#levels ??= this.#header();
    if (!this.#levels || !this.#walk(this.#levels) || this.#at > this.#size) return undefined;
    if (this.#at < this.#size) throw damaged('bytes follow its end');
    return this.#bytes.subarray(0, this.#size);
  }

  #append(piece: Buffer): void {
    const size = this.#size + piece.length;
    if (size > MAX_MESSAGE) throw damaged('it is over 2 GB');
    if (this.#size === 0) this.#bytes = piece;
    else {
      if (size > this.#bytes.length) {
        const grown = Buffer.allocUnsafe(Math.min(size * 2, MAX_MESSAGE));
        this.#bytes.copy(grown, 0, 0, this.#size);
        this.#bytes = grown;
      }
      this.#bytes.set(piece, this.#size);
    }
    this.#size = size;
  }

  #header(): Level[] | undefined {
    if (this.#size >= 2 && this.#bytes.readUInt16BE(0) !== VERSION) throw damaged('it has no message header');
    if (this.#size < 8) return undefined;
    this.#at = 12 + this.#bytes.readUInt32BE(4);
    return [{ types: undefined, left: 0 }];
  }

  #walk(levels: Level[]): boolean {
    while (levels.length > 0) {
      if (levels.length > MAX_DEPTH) throw damaged('it nests too deep');
      const level = levels[levels.length - 1];
      if (level.types) {
        if (level.types[0] === TYPE.string && level.types[1] === TYPE.string) this.#passStrings(level);
        if (level.left === 0) levels.pop();
        else if (this.#enter(level.types[level.left % 2], this.#at, levels)) level.left--;
        else return false;
      } else if (this.#at >= this.#size) return false;
      else if (this.#bytes[this.#at] === TYPE.stop) {
        this.#at++;
        levels.pop();
      } else if (!this.#enter(this.#bytes[this.#at], this.#at + 3, levels)) return false;
    }
    return true;
  }

  /** Most of a result is lists of strings, so they get a loop of their own. */
  #passStrings(level: Level): void {
    const bytes = this.#bytes;
    const last = this.#size - 4;
    let at = this.#at;
    let { left } = level;
    for (; left > 0 && at <= last; left--) {
      at += 4 + (((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0);
    }
    this.#at = at;
    level.left = left;
  }

  /** Moves past the value at `at`, or into it. False if its header has not arrived. */
  #enter(type: number, at: number, levels: Level[]): boolean {
    if (WIDTHS[type]) this.#at = at + WIDTHS[type];
    else if (type === TYPE.struct) {
      this.#at = at;
      levels.push({ types: undefined, left: 0 });
    } else if (type >= TYPE.string && type <= TYPE.list) {
      const typeBytes = type === TYPE.string ? 0 : type === TYPE.map ? 2 : 1;
      if (at + typeBytes + 4 > this.#size) return false;
      const count = this.#bytes.readUInt32BE(at + typeBytes);
      const [first, second] = [this.#bytes[at], this.#bytes[at + 1]];
      this.#at = at + typeBytes + 4;
      if (type === TYPE.string) this.#at += count;
      else if (type === TYPE.map) levels.push({ types: [first, second], left: count * 2 });
      else if (WIDTHS[first]) this.#at += count * WIDTHS[first];
      else levels.push({ types: [first, first], left: count });
    } else throw damaged(`it has the unknown type ${type}`);
    return true;
  }
}
