/**
 * Reads one value from the text that Hive prints. A nested value looks like JSON but is not: map keys, NaN and
 * intervals are bare, and numbers have more digits than a double. So it is read by its type.
 */
import { NANOS_PER_DAY, parseClock, parseTimestamp } from '../../../../data/time/calendar.ts';
import type { DataType } from '../../../../data/types/types.ts';
import { parseValue } from '../../../../data/values/value-text.ts';
import type { Value } from '../../../../data/values/values.ts';
import { isNested } from '../../type-map.ts';
import { instantsAt } from './zones.ts';

/** The text is not a value of the type. A message says why, and never holds the value. */
export class Unreadable extends Error {}

/** The one float whose shortest text, read as a double, then rounds to its neighbour. */
const TWICE_ROUNDED = { double: 7.038531e-26, float: 7.038530691851209e-26 };

/** The float that Hive printed, given that text as a double. */
export function toFloat(double: number): number {
  return Math.abs(double) === TWICE_ROUNDED.double ? Math.sign(double) * TWICE_ROUNDED.float : Math.fround(double);
}

function parseZoned(text: string): bigint | undefined {
  const [, clock, zone] = /^(\S+ \S+) (\S+)$/.exec(text) ?? [];
  const wall = parseTimestamp(clock ?? text);
  if (wall === undefined || zone === undefined) return wall;
  const instants = instantsAt(wall, zone);
  if (instants.length <= 1) return instants[0];
  throw new Unreadable(
    `Hive printed a time that occurs twice in ${zone}. Add hive.local.time.zone: UTC to the settings.`,
  );
}

function parseInterval(text: string): bigint | undefined {
  const [, sign, days, clock] = /^(-?)(\d+) (\d[\d:.]+)$/.exec(text) ?? [];
  const time = days === undefined ? undefined : parseClock(clock);
  return time === undefined ? undefined : (BigInt(days) * NANOS_PER_DAY + time) * (sign ? -1n : 1n);
}

function parsePlain(type: DataType, text: string): Exclude<Value, null> {
  let value: Value | undefined;
  if (type.kind === 'timestamp' && type.zoned) value = parseZoned(text);
  else if (type.kind === 'duration') value = parseInterval(text);
  else value = parseValue(type.kind === 'float32' ? { kind: 'float64' } : type, text);
  if (value === undefined) throw new Unreadable();
  return type.kind === 'float32' ? toFloat(value as number) : value;
}

const BARE = /-?\d+ \d\d:\d\d:[\d.]+|[^,:\]}]+/y;

class NestedReader {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  whole(type: DataType): Exclude<Value, null> {
    const value = this.#value(type);
    if (value === null || this.#at !== this.#text.length) throw new Unreadable();
    return value;
  }

  #value(type: DataType): Value {
    if (type.kind === 'binary') {
      throw new Unreadable('Hive cannot send binary inside a nested value exactly. Read it with readMode: staged.');
    }
    if (this.#take('null')) return null;
    switch (type.kind) {
      case 'list':
        return this.#items('[', ']', () => this.#value(type.item));
      case 'map':
        return this.#items('{', '}', () => [this.#value(type.key), this.#after(':', type.value)]);
      case 'struct': {
        const values = this.#items('{', '}', (index) => {
          this.#quoted();
          if (index >= type.fields.length) throw new Unreadable();
          return this.#after(':', type.fields[index].type);
        });
        if (values.length !== type.fields.length) throw new Unreadable();
        return values;
      }
      case 'union': {
        const tag = this.#after('{', { kind: 'int8' }) as number;
        if (!type.variants[tag]) throw new Unreadable();
        const value = this.#after(':', type.variants[tag]);
        this.#expect('}');
        return [tag, ...type.variants.map((_, index) => (index === tag ? value : null))];
      }
      default:
        return parsePlain(type, this.#text[this.#at] === '"' ? this.#quoted() : this.#bare());
    }
  }

  #items(open: string, close: string, item: (index: number) => Value): Value[] {
    this.#expect(open);
    const items: Value[] = [];
    if (this.#take(close)) return items;
    do items.push(item(items.length));
    while (this.#take(','));
    this.#expect(close);
    return items;
  }

  #after(mark: string, type: DataType): Value {
    this.#expect(mark);
    return this.#value(type);
  }

  #quoted(): string {
    const text = this.#text;
    const start = this.#at;
    this.#expect('"');
    let [end, escaped] = [start + 1, false];
    for (; end < text.length && text[end] !== '"'; end++) {
      if (text[end] !== '\\') continue;
      escaped = true;
      end++;
    }
    this.#at = end;
    this.#expect('"');
    try {
      return escaped ? JSON.parse(text.slice(start, end + 1)) : text.slice(start + 1, end);
    } catch {
      throw new Unreadable();
    }
  }

  #bare(): string {
    BARE.lastIndex = this.#at;
    const [text] = BARE.exec(this.#text) ?? [];
    if (text === undefined) throw new Unreadable();
    this.#at += text.length;
    return text;
  }

  #take(mark: string): boolean {
    const found = this.#text.startsWith(mark, this.#at);
    if (found) this.#at += mark.length;
    return found;
  }

  #expect(mark: string): void {
    if (!this.#take(mark)) throw new Unreadable();
  }
}

export function parseHiveText(type: DataType, text: string): Exclude<Value, null> {
  return isNested(type) ? new NestedReader(text).whole(type) : parsePlain(type, text);
}
