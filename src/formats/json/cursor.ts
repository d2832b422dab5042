import { MAX_NESTING } from '../../data/types/types.ts';
import { ASCII, byteSet, isDigit, spanEquals } from '../text/ascii.ts';

/** Malformed JSON. The cursor stays where it was found, which may just be the end of the piece. */
export class JsonFault extends Error {}

const SPACE = byteSet(' \t\r\n');
const ESCAPES = byteSet('"\\/bfnrtu');
const HEX = byteSet('0123456789abcdefABCDEF');
const WORD_ENDS = byteSet(' \t\r\n,:[]{}"');
const STRING_STOPS = byteSet('"\\').fill(1, 0, ASCII.space);
/** With the three that Python writes for floats. */
const WORDS = ['null', 'true', 'false', 'NaN', 'Infinity', '-Infinity'].map((word) => Buffer.from(word));

/** Walks JSON in `bytes[0..size]`, after which a line feed must stand, and checks all that it passes. */
export class JsonCursor {
  readonly bytes: Buffer;
  readonly size: number;
  at = 0;
  /** The line feeds passed so far. */
  lines = 0;
  /** Whether the last string had an escape. */
  escaped = false;
  /** The last key, with its quotes. */
  keyStart = 0;
  keyEnd = 0;

  constructor(bytes: Buffer, size = bytes.length - 1) {
    this.bytes = bytes;
    this.size = size;
  }

  /** Passes white space, and gives the byte after it. */
  peek(): number {
    const { bytes } = this;
    while (SPACE[bytes[this.at]] === 1 && this.at < this.size) if (bytes[this.at++] === ASCII.lineFeed) this.lines++;
    return bytes[this.at];
  }

  /** Passes the `{` or `[` under the cursor. False if it is closed at once, and then passes that too. */
  enter(close: number): boolean {
    this.at++;
    if (this.peek() !== close) return true;
    this.at++;
    return false;
  }

  /** After a member or item: passes the comma and answers true, or passes `close`. */
  more(close: number): boolean {
    const byte = this.peek();
    if (byte !== ASCII.comma && byte !== close)
      throw new JsonFault(`a comma or ${String.fromCharCode(close)} is missing`);
    this.at++;
    if (byte === ASCII.comma) this.peek();
    return byte === ASCII.comma;
  }

  /** Passes a key and its colon, and stops on the value. */
  key(): void {
    if (this.bytes[this.at] !== ASCII.quote) throw new JsonFault('a key in double quotes is missing');
    this.keyStart = this.at;
    this.string();
    this.keyEnd = this.at;
    if (this.peek() !== ASCII.colon) throw new JsonFault('a colon is missing after a key');
    this.at++;
    this.peek();
  }

  /** Passes the value under the cursor. */
  value(depth = 0): void {
    const byte = this.bytes[this.at];
    if (byte === ASCII.quote) this.string();
    else if (byte !== ASCII.openBrace && byte !== ASCII.openBracket) this.#word();
    else {
      if (depth >= MAX_NESTING)
        throw new JsonFault(`it nests more than ${MAX_NESTING} levels deep, which is the limit`);
      const close = byte === ASCII.openBrace ? ASCII.closeBrace : ASCII.closeBracket;
      for (let more = this.enter(close); more; more = this.more(close)) {
        if (byte === ASCII.openBrace) this.key();
        this.value(depth + 1);
      }
    }
  }

  string(): void {
    const { bytes } = this;
    let at = this.at + 1;
    this.escaped = false;
    for (;;) {
      while (STRING_STOPS[bytes[at]] === 0) at++;
      if (bytes[at] === ASCII.quote) break;
      this.at = at;
      if (bytes[at] !== ASCII.backslash) throw new JsonFault('a string is not closed, or holds a control character');
      this.#escape();
      at = this.at;
    }
    this.at = at + 1;
  }

  #escape(): void {
    const letter = this.bytes[++this.at];
    if (ESCAPES[letter] === 0) throw new JsonFault('a backslash in a string is not doubled');
    for (let digits = letter === 0x75 ? 4 : 0; digits > 0; digits--) {
      if (HEX[this.bytes[++this.at]] === 0) throw new JsonFault('a \\u escape lacks its four hex digits');
    }
    this.at++;
    this.escaped = true;
  }

  #word(): void {
    const { bytes } = this;
    const start = this.at;
    let end = start;
    while (WORD_ENDS[bytes[end]] === 0) end++;
    this.at = end;
    if (end > start && isDigit(bytes[end - 1]) && isNumber(bytes, start, end)) return;
    for (const word of WORDS) if (spanEquals(bytes, start, end, word)) return;
    throw new JsonFault('a value is missing, or is text with no quotes');
  }
}

function passDigits(bytes: Buffer, start: number): number {
  let at = start;
  while (isDigit(bytes[at])) at++;
  return at;
}

/** For a word that ends in a digit. */
function isNumber(bytes: Buffer, start: number, end: number): boolean {
  const first = bytes[start] === ASCII.minus ? start + 1 : start;
  let at = passDigits(bytes, first);
  if (at === first || (bytes[first] === ASCII.zero && at > first + 1)) return false;
  if (bytes[at] === ASCII.point && isDigit(bytes[at + 1])) at = passDigits(bytes, at + 1);
  if ((bytes[at] | 32) !== 0x65) return at === end;
  return passDigits(bytes, at + (bytes[at + 1] === ASCII.minus || bytes[at + 1] === ASCII.plus ? 2 : 1)) === end;
}
