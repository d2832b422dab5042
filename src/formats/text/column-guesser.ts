import { ASCII, isDigit } from './ascii.ts';
import { booleanAt, type Spelling } from './cells.ts';
import { COMMON_PATTERNS, dateRewriter } from './date-pattern.ts';
import { addNotFinite, addNumber, type Guess, NOT_FINITE, newNumberGuess, TEXT } from './guess.ts';
import { type DecimalMark, NumberScan, ungroup } from './number-scan.ts';
import { TimeScan } from './time-scan.ts';

export interface GuessOptions {
  readonly decimal?: DecimalMark | undefined;
  readonly dateFormat?: string | undefined;
}

export interface Verdict {
  readonly guess: Guess;
  readonly spelling: Spelling;
  /** Why a column that looks typed is text, and what settles it. It follows "is kept as text, since". */
  readonly doubt?: string | undefined;
}

const KINDS = ['a number', 'true or false', 'a date', 'text'] as const;
const [NUMBER, BOOLEAN, TIME, OTHER] = [0, 1, 2, 3];
/** After this many values of no type, the rest need no look. */
const ENOUGH_TEXT = 100;
const LONGEST_TYPED = 400;
const AMOUNT = /^[-(]?(?:\p{Sc} ?-?\d[\d.,]*|\d[\d.,]*\s?[\p{Sc}%])\)?$/u;

/** The column's numbers as read with one decimal mark. */
class Reading {
  readonly guess = newNumberGuess();
  readonly mark: DecimalMark;
  possible: boolean;
  sawMark = false;
  sawGroups = false;

  constructor(mark: DecimalMark, declared: DecimalMark | undefined) {
    this.mark = mark;
    this.possible = (declared ?? mark) === mark;
  }
}

/** Looks at every value of a column whose values carry no type, as in CSV. */
export class ColumnGuesser {
  readonly #number = new NumberScan();
  readonly #time = new TimeScan();
  readonly #point: Reading;
  readonly #comma: Reading;
  readonly #options: GuessOptions;
  readonly #counts = [0, 0, 0, 0];
  readonly #firstLines = [0, 0, 0, 0];
  #patterns: readonly string[];
  #usedPattern = false;
  #sawTime = false;
  #sawZoned = false;
  #sawLocal = false;
  #sawEmpty = false;
  #sawBare = false;
  #sawCode = false;
  #amounts = 0;
  /** The column is text, whatever follows. */
  settled = false;

  constructor(options: GuessOptions = {}) {
    this.#options = options;
    this.#point = new Reading('.', options.decimal);
    this.#comma = new Reading(',', options.decimal);
    this.#patterns = options.dateFormat === undefined ? COMMON_PATTERNS : [options.dateFormat];
  }

  /** The decimal mark, if the values leave no doubt of it. */
  get certainMark(): DecimalMark | undefined {
    const possible = [this.#point, this.#comma].filter((reading) => reading.possible);
    return possible.length === 1 && possible[0].sawMark && this.#counts[OTHER] === 0 ? possible[0].mark : undefined;
  }

  /** Whether each point in its numbers could also be a thousands separator, as in `12.000`. */
  get pointsMayGroup(): boolean {
    return this.#point.possible && this.#comma.possible && this.#point.sawMark && this.#comma.sawGroups;
  }

  /** Adds a value that is not NULL. */
  add(bytes: Buffer, from: number, to: number, quoted: boolean, line: number): void {
    let start = from;
    let end = to;
    if (!quoted) {
      while (start < end && bytes[start] === ASCII.space) start++;
      while (start < end && bytes[end - 1] === ASCII.space) end--;
    }
    if (start === end) {
      this.#sawEmpty ||= quoted;
      return;
    }
    this.#sawBare ||= !quoted;
    const kind = this.#classify(bytes, start, end);
    if (this.#counts[kind]++ === 0) this.#firstLines[kind] = line;
    if (this.#sawCode || this.#counts[OTHER] > ENOUGH_TEXT) this.settled = true;
  }

  /** `fileMark` is the decimal mark that the file's other columns show. `commaSeparates` makes `1,2` a likely list. */
  verdict(fileMark?: DecimalMark, commaSeparates = false): Verdict {
    const { decimal, dateFormat } = this.#options;
    const mark = decimal ?? this.certainMark ?? fileMark ?? '.';
    const sure = decimal !== undefined || this.certainMark !== undefined;
    const onePattern = this.#usedPattern && this.#patterns.length === 1 ? this.#patterns[0] : undefined;
    const spelling = { mark, grouped: sure, datePattern: dateFormat ?? onePattern };
    const text = (doubt?: string): Verdict => ({ guess: TEXT, spelling, doubt });
    const total = this.#counts.reduce((sum, count) => sum + count);
    const most = Math.max(...this.#counts);
    const kind = this.#counts.indexOf(most);
    if (this.#sawCode) return text();
    if (total === 0) return this.#sawEmpty ? text() : { guess: { kind: 'null' }, spelling };
    if (this.#amounts > 0 && this.#amounts === this.#counts[OTHER]) {
      return text(
        'its numbers have a currency or percent sign. Remove that in a sql step, or give the type string in schema.',
      );
    }
    // Where only some fields are quoted, "" was written on purpose. Where all are, it is how NULL is written.
    if (kind === OTHER || (this.#sawEmpty && this.#sawBare)) return text();
    if (most < total) {
      const line = Math.min(...this.#firstLines.filter((first, other) => first > 0 && other !== kind));
      return text(`the value on line ${line} is not ${KINDS[kind]}. If it stands for NULL, name it in nullValue.`);
    }
    if (kind === BOOLEAN) return { guess: { kind: 'boolean' }, spelling };
    const found = kind === TIME ? this.#timeGuess() : this.#numberGuess(mark, commaSeparates);
    return typeof found === 'object' ? { guess: found, spelling } : text(found);
  }

  /** A guess, or else the doubt. */
  #numberGuess(mark: DecimalMark, commaSeparates: boolean): Guess | string {
    const reading = mark === '.' ? this.#point : this.#comma;
    if (this.#options.decimal !== undefined) return reading.guess;
    const unsure = reading.sawMark ? mark === ',' && commaSeparates : reading.sawGroups;
    if (reading.possible && !unsure) return reading.guess;
    return `its values may be numbers with a decimal comma or with thousands separators. If so, set decimal to "," or ".".`;
  }

  #timeGuess(): Guess | string {
    if (this.#usedPattern && this.#patterns.length > 1) {
      return `its dates may have the day or the month first. Set dateFormat to ${this.#patterns.join(' or ')}.`;
    }
    if (this.#sawZoned && this.#sawLocal) return 'only some of its times have a time zone. Give its type in schema.';
    return this.#sawTime ? { kind: 'timestamp', zoned: this.#sawZoned } : { kind: 'date' };
  }

  #classify(bytes: Buffer, start: number, end: number): number {
    if (end - start > LONGEST_TYPED) return OTHER;
    if (this.#addTime(bytes, start, end)) return TIME;
    const dateFirst = this.#usedPattern || this.#options.dateFormat !== undefined;
    if (dateFirst && this.#addPatterned(bytes.toString('utf8', start, end))) return TIME;
    if (this.#addNumber(bytes, start, end)) return NUMBER;
    if (booleanAt(bytes, start, end) !== undefined) return BOOLEAN;
    const text = bytes.toString('utf8', start, end);
    if (NOT_FINITE.test(text)) {
      addNotFinite(this.#point.guess);
      addNotFinite(this.#comma.guess);
      return NUMBER;
    }
    if (AMOUNT.test(text)) this.#amounts++;
    return !dateFirst && this.#addPatterned(text) ? TIME : OTHER;
  }

  #addNumber(bytes: Buffer, start: number, end: number): boolean {
    if (!isDigit(bytes[end - 1])) return false;
    const asPoint = this.#point.possible && this.#read(this.#point, bytes, start, end);
    const asComma = this.#comma.possible && this.#read(this.#comma, bytes, start, end);
    if (!asPoint && !asComma) return false;
    this.#point.possible = asPoint;
    this.#comma.possible = asComma;
    return true;
  }

  #read(reading: Reading, bytes: Buffer, start: number, end: number): boolean {
    const scan = this.#number;
    if (scan.scan(bytes, start, end, reading.mark === '.' ? ASCII.point : ASCII.comma)) {
      addNumber(reading.guess, scan, bytes, start, end);
    } else {
      const plain = ungroup(bytes.toString('utf8', start, end), reading.mark);
      if (plain === undefined) return false;
      const digits = Buffer.from(plain);
      scan.scan(digits, 0, digits.length, ASCII.point);
      addNumber(reading.guess, scan, digits, 0, digits.length);
      reading.sawGroups = true;
    }
    reading.sawMark ||= scan.hasMark;
    this.#sawCode ||= scan.codeLike;
    return true;
  }

  #addTime(bytes: Buffer, start: number, end: number): boolean {
    const time = this.#time;
    if (!time.scan(bytes, start, end)) return false;
    this.#sawTime ||= time.hasTime;
    if (time.zoned) this.#sawZoned = true;
    else this.#sawLocal = true;
    return true;
  }

  #addPatterned(text: string): boolean {
    const fitting = this.#patterns.filter((pattern) => {
      const iso = dateRewriter(pattern)(text);
      return iso !== undefined && this.#addTime(Buffer.from(iso), 0, iso.length);
    });
    if (fitting.length === 0) return false;
    this.#patterns = fitting;
    this.#usedPattern = true;
    return true;
  }
}
