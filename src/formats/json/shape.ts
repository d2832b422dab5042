import { Misfit } from '../../data/cast/parts.ts';
import { ASCII, isDigit, spanEquals } from '../text/ascii.ts';
import {
  addNotFinite,
  addNumber,
  type Guess,
  MOST_FIELDS,
  mergeGuesses,
  type NumberGuess,
  newNumberGuess,
  TEXT,
} from '../text/guess.ts';
import { NumberScan } from '../text/number-scan.ts';
import type { JsonCursor } from './cursor.ts';
import { Keys } from './keys.ts';

const MOST_COLUMNS = 20_000;
const [LOWER_F, LOWER_N, LOWER_T] = Buffer.from('fnt');
/** How JSON writers, ours included, spell the floats that JSON lacks. */
const QUOTED_FLOATS = ['"NaN"', '"Infinity"', '"-Infinity"'].map((text) => Buffer.from(text));
const scan = new NumberScan();

/** Learns the type of one place in a file's rows from all the values there. */
export class Shape {
  readonly #isRow: boolean;
  #boolean = false;
  #string = false;
  #quotedFloat = false;
  #tooWide = false;
  #number: NumberGuess | undefined;
  #item: Shape | undefined;
  #keys: Keys | undefined;
  #fields: Shape[] = [];

  constructor(isRow = false) {
    this.#isRow = isRow;
  }

  /** Passes the value under the cursor, which is known to be valid. */
  add(cursor: JsonCursor): void {
    const { bytes, at: start } = cursor;
    const first = bytes[start];
    if (this.#tooWide) cursor.value();
    else if (first === ASCII.openBrace) this.#addObject(cursor);
    else if (first === ASCII.openBracket) {
      this.#item ??= new Shape();
      for (let more = cursor.enter(ASCII.closeBracket); more; more = cursor.more(ASCII.closeBracket))
        this.#item.add(cursor);
    } else {
      cursor.value();
      if (first === ASCII.quote) this.#addString(bytes, start, cursor.at);
      else if (first === LOWER_T || first === LOWER_F) this.#boolean = true;
      else if (first !== LOWER_N) this.#addNumber(bytes, start, cursor.at);
    }
  }

  /** The keys of its objects, each with its shape. */
  fields(): [string, Shape][] {
    return this.#fields.map((shape, i) => [this.#keys?.names[i] as string, shape]);
  }

  /** Whether it has simple values of more than one kind, and so is text. */
  get mixed(): boolean {
    return this.guess().kind === 'string' && (this.#boolean || this.#number !== undefined);
  }

  guess(): Guess {
    const seen: Guess[] = [];
    if (this.#tooWide) return { kind: 'json' };
    if (this.#boolean) seen.push({ kind: 'boolean' });
    if (this.#string || (this.#quotedFloat && !this.#number)) seen.push(TEXT);
    if (this.#number && this.#quotedFloat) addNotFinite(this.#number);
    if (this.#number) seen.push(this.#number);
    if (this.#item) seen.push({ kind: 'list', item: this.#item.guess() });
    if (this.#keys)
      seen.push({ kind: 'struct', fields: new Map(this.fields().map(([name, shape]) => [name, shape.guess()])) });
    return seen.reduce(mergeGuesses, { kind: 'null' });
  }

  #addString(bytes: Buffer, start: number, end: number): void {
    if (this.#string) return;
    if (QUOTED_FLOATS.some((text) => spanEquals(bytes, start, end, text))) this.#quotedFloat = true;
    else this.#string = true;
  }

  #addNumber(bytes: Buffer, start: number, end: number): void {
    this.#number ??= newNumberGuess();
    if (isDigit(bytes[end - 1]) && scan.scan(bytes, start, end, ASCII.point))
      addNumber(this.#number, scan, bytes, start, end);
    else addNotFinite(this.#number);
  }

  #addObject(cursor: JsonCursor): void {
    this.#keys ??= new Keys();
    this.#keys.startObject();
    for (let more = cursor.enter(ASCII.closeBrace); more; more = cursor.more(ASCII.closeBrace)) {
      const position = this.#keys.read(cursor);
      if (position === MOST_COLUMNS && this.#isRow)
        throw new Misfit(`the rows have over ${MOST_COLUMNS} different keys, which is the limit`);
      if (position === MOST_FIELDS && !this.#isRow) this.#tooWide = true;
      if (this.#tooWide) cursor.value();
      else {
        this.#fields[position] ??= new Shape();
        this.#fields[position].add(cursor);
      }
    }
  }
}
