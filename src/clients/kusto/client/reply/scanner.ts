/** Splits a v2 reply into frames and rows as it arrives, without turning a cell into a JS value. */

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const SPACE = 0x20;
const MORE = -1;

/** A frame's members, but for `Rows`. */
export type FrameFields = Record<string, unknown>;

export interface FrameHandler {
  /** The rows of a frame begin. `fields` are the members before them. */
  rows(fields: FrameFields): void;
  /** Cell `i` is the JSON from `bounds[2 * i]` up to `bounds[2 * i + 1]`. */
  row(bytes: Buffer, bounds: readonly number[], cells: number): void;
  /** An object stood in the place of a row. */
  failure(report: FrameFields): void;
  frame(fields: FrameFields): void;
}

function skipSeparators(bytes: Buffer, from: number): number {
  let at = from;
  while (at < bytes.length && (bytes[at] <= SPACE || bytes[at] === COMMA || bytes[at] === 0x3a)) at++;
  return at;
}

function stringEnd(bytes: Buffer, start: number): number {
  for (let at = start + 1; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) return at + 1;
    if (byte === BACKSLASH) at++;
  }
  return MORE;
}

/** Where the JSON value that begins at `start` ends, or `MORE` if it has not all arrived. */
function valueEnd(bytes: Buffer, start: number): number {
  if (bytes[start] === QUOTE) return stringEnd(bytes, start);
  let depth = 0;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      at = stringEnd(bytes, at) - 1;
      if (at < 0) return MORE;
    } else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) depth++;
    else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
      if (at === start) throw new SyntaxError('a bracket closes nothing');
      if (depth === 0) return at;
      if (--depth === 0) return at + 1;
    } else if (depth === 0 && (byte === COMMA || byte <= SPACE)) return at;
  }
  return MORE;
}

/** The error holds none of the text, which may be a row. */
export function parseJson(bytes: Buffer, start = 0, end = bytes.length): unknown {
  try {
    return JSON.parse(bytes.toString('utf8', start, end));
  } catch {
    throw new SyntaxError('it is not valid JSON');
  }
}

export class FrameScanner {
  readonly #handler: FrameHandler;
  readonly #bounds: number[] = [];
  #state: 'start' | 'frames' | 'members' | 'rows' | 'end' = 'start';
  #fields: FrameFields = {};
  #waiting: Buffer[] = [];
  #waitingBytes = 0;
  #leftBytes = 0;

  constructor(handler: FrameHandler) {
    this.#handler = handler;
  }

  push(chunk: Buffer): void {
    this.#waiting.push(chunk);
    this.#waitingBytes += chunk.length;
    // An unfinished row is scanned again from its start, so wait until that is at most half the work.
    if (this.#waitingBytes >= this.#leftBytes * 2) this.#scan();
  }

  /** Whether the reply was whole. */
  finish(): boolean {
    this.#scan();
    return this.#state === 'end';
  }

  #scan(): void {
    const bytes = Buffer.concat(this.#waiting);
    let at = skipSeparators(bytes, 0);
    while (at < bytes.length) {
      const next = this.#step(bytes, at);
      if (next === MORE) break;
      at = skipSeparators(bytes, next);
    }
    this.#waiting = [bytes.subarray(at)];
    this.#waitingBytes = this.#leftBytes = bytes.length - at;
  }

  #step(bytes: Buffer, at: number): number {
    const byte = bytes[at];
    const state = this.#state;
    if (state === 'rows' && byte === OPEN_ARRAY) return this.#row(bytes, at);
    if (state === 'rows' && byte === OPEN_OBJECT) {
      const end = valueEnd(bytes, at);
      if (end !== MORE) this.#handler.failure(parseJson(bytes, at, end) as FrameFields);
      return end;
    }
    if (state === 'members' && byte === QUOTE) return this.#member(bytes, at);
    if (state === 'rows' && byte === CLOSE_ARRAY) this.#state = 'members';
    else if (state === 'start' && byte === OPEN_ARRAY) this.#state = 'frames';
    else if (state === 'frames' && byte === CLOSE_ARRAY) this.#state = 'end';
    else if (state === 'frames' && byte === OPEN_OBJECT) this.#state = 'members';
    else if (state === 'members' && byte === CLOSE_OBJECT) {
      this.#handler.frame(this.#fields);
      this.#fields = {};
      this.#state = 'frames';
    } else throw new SyntaxError('it is not a list of frames');
    return at + 1;
  }

  #member(bytes: Buffer, at: number): number {
    const nameEnd = stringEnd(bytes, at);
    const start = nameEnd === MORE ? bytes.length : skipSeparators(bytes, nameEnd);
    if (start === bytes.length) return MORE;
    const name = parseJson(bytes, at, nameEnd) as string;
    if (name === 'Rows' && bytes[start] === OPEN_ARRAY) {
      this.#handler.rows(this.#fields);
      this.#state = 'rows';
      return start + 1;
    }
    const end = valueEnd(bytes, start);
    if (end !== MORE) this.#fields[name] = parseJson(bytes, start, end);
    return end;
  }

  #row(bytes: Buffer, start: number): number {
    const bounds = this.#bounds;
    let count = 0;
    for (let at = skipSeparators(bytes, start + 1); at < bytes.length; ) {
      if (bytes[at] === CLOSE_ARRAY) {
        this.#handler.row(bytes, bounds, count >>> 1);
        return at + 1;
      }
      const end = valueEnd(bytes, at);
      if (end === MORE) break;
      bounds[count++] = at;
      bounds[count++] = end;
      at = skipSeparators(bytes, end);
    }
    return MORE;
  }
}
