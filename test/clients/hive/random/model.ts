/** Random Hive types and values. A leaf is its text, a list or struct an array, and a map an array of pairs. No Lading here. */

export type Type =
  | { kind: 'leaf'; name: string }
  | { kind: 'array'; item: Type }
  | { kind: 'map'; key: Type; value: Type }
  | { kind: 'struct'; fields: Column[] };
export type Cell = string | null | Cell[];

export interface Column {
  name: string;
  type: Type;
}

/** What a format, or whatever writes it, cannot hold. */
export interface Limits {
  /** Parts are told apart by separators, so a line break, or a lone empty part, is lost. */
  delimited?: boolean;
  /** No nested types, no binary, no NULL and no backslash. */
  flat?: boolean;
  /** Its maps have only string keys, and its smallest integer is `int`. */
  avro?: boolean;
  noEmptyBinary?: boolean;
  timeDigits?: 3 | 6;
  /** No day before 1583, on which the two calendars differ. */
  modern?: boolean;
  /** Only what Hive's own SELECT shows exactly: letters in nested binary, and no NULL in a boolean partition. */
  printable?: boolean;
}

const TEXTS = ['', 'a', ' b', 'NULL', 'é😀', `"'\\`, '1,2', 'x:y|z', 'two\nlines', 'a\tb'];
const TIMES = ['2024-03-10 02:30:00', '2024-02-29 23:59:59.123456789', '1970-01-01 00:00:00', '1969-07-20 20:17:40.5'];
const POOLS: Record<string, string[]> = {
  boolean: ['true', 'false'],
  tinyint: ['0', '1', '-128', '127'],
  smallint: ['0', '7', '-32768', '32767'],
  int: ['0', '19', '-2147483648', '2147483647'],
  bigint: ['0', '5000000000', '9007199254740993', '-9223372036854775808', '9223372036854775807'],
  float: ['0', '0.1', '-1.5', '16777216', '3.4028235e38', '1.4e-45', 'NaN', '-Infinity'],
  double: ['0', '0.41000000000000003', '19', '-1e-300', '1.7976931348623157e308', '5e-324', 'NaN', 'Infinity'],
  'decimal(6,2)': ['0', '19', '0.19', '-9999.99', '100.1'],
  'decimal(18,0)': ['0', '10', '-999999999999999999', '123456789012345678'],
  'decimal(18,9)': ['0', '1', '0.000000001', '-999999999.999999999'],
  'decimal(38,18)': ['0', '19', '0.000000000000000001', '-99999999999999999999.999999999999999999'],
  string: [...TEXTS, 'trailing ', 'long '.repeat(60)],
  'varchar(9)': TEXTS,
  'char(9)': TEXTS,
  binary: ['', '6162', '00ff0a01', '5c4e', '61626364'],
  date: ['2024-02-29', '1970-01-01', '1969-12-31', '9999-12-31', '1583-01-01', '1500-03-01', '0001-01-01'],
  timestamp: [...TIMES, '9999-12-31 23:59:59.999999999', '1600-01-01 00:00:00.000001', '0001-01-01 00:00:00'],
};
const PARTITION_TEXTS = ['a', 'A', 'a b', 'x/y=%2F', 'é', '007', "it's"];

/** A wider type that Hive lets ALTER TABLE change each into. */
export const WIDER: Record<string, string> = {
  tinyint: 'int',
  smallint: 'bigint',
  int: 'bigint',
  'decimal(6,2)': 'decimal(18,9)',
  'decimal(18,0)': 'decimal(38,18)',
  'decimal(18,9)': 'decimal(38,18)',
  'varchar(9)': 'string',
};

export const leaf = (name: string): Type => ({ kind: 'leaf', name });

export function hiveType(type: Type): string {
  if (type.kind === 'leaf') return type.name;
  if (type.kind === 'array') return `array<${hiveType(type.item)}>`;
  if (type.kind === 'map') return `map<${hiveType(type.key)},${hiveType(type.value)}>`;
  return `struct<${type.fields.map((field) => `${field.name}:${hiveType(field.type)}`)}>`;
}

export const columnList = (columns: Column[]) =>
  columns.map(({ name, type }) => `${name} ${hiveType(type)}`).join(', ');

export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x9e3779b1);
  }

  below(count: number): number {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 15), this.#state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % count;
  }

  oneIn = (count: number) => this.below(count) === 0;
  pick = <T>(choices: readonly T[]): T => choices[this.below(choices.length)];

  type(limits: Limits, depth = 2): Type {
    const leaves = (...but: string[]) =>
      Object.keys(POOLS).filter((name) => !but.includes(name) && !(limits.avro && /^(tiny|small)/.test(name)));
    if (limits.flat || depth === 0 || this.below(5) < 3)
      return leaf(this.pick(limits.flat || (depth < 2 && !this.oneIn(3)) ? leaves('binary') : leaves()));
    const inner = () => this.type(limits, depth - 1);
    const key = leaf(limits.avro ? 'string' : this.pick(['string', 'int', 'bigint', 'date', 'decimal(6,2)']));
    return this.pick<() => Type>([
      () => ({ kind: 'array', item: inner() }),
      () => ({ kind: 'map', key, value: inner() }),
      () => ({ kind: 'struct', fields: ['a', 'b'].map((name) => ({ name, type: inner() })) }),
    ])();
  }

  partitionColumns(): Column[] {
    const names = Object.keys(POOLS).filter((name) => name !== 'binary');
    return ['p', 'q'].slice(0, this.pick([0, 1, 1, 1, 2])).map((name) => ({ name, type: leaf(this.pick(names)) }));
  }

  partitionValue({ name }: Type & { kind: 'leaf' }, limits: Limits): string | null {
    if (this.oneIn(6) && !(limits.printable && name === 'boolean')) return null;
    return this.pick(/string|char/.test(name) ? PARTITION_TEXTS : POOLS[name].filter((text) => !/NaN|Inf/.test(text)));
  }

  #leaf(name: string, limits: Limits, isInner: boolean): string {
    const isFit = (text: string) =>
      !(limits.delimited && (/[\n\t|]/.test(text) || (isInner && text === ''))) &&
      !(limits.flat && text.includes('\\')) &&
      !(limits.noEmptyBinary && name === 'binary' && text === '') &&
      !(limits.modern && /^(date|timestamp)$/.test(name) && text < '1583') &&
      !(limits.printable && isInner && name === 'binary' && !/^(6\d)+$/.test(text));
    const text = this.pick(POOLS[name].filter(isFit));
    return name === 'timestamp' ? text.slice(0, 20 + (limits.timeDigits ?? 9)) : text;
  }

  value(type: Type, limits: Limits, isInner = false): Cell {
    if (!limits.flat && this.oneIn(5)) return null;
    if (type.kind === 'leaf') return this.#leaf(type.name, limits, isInner);
    if (type.kind === 'struct') return type.fields.map((field) => this.value(field.type, limits, true));
    const length = this.pick(limits.delimited ? (isInner ? [2, 3] : [0, 2, 3]) : [0, 1, 1, 2, 3]);
    if (type.kind === 'array') return Array.from({ length }, () => this.value(type.item, limits, true));
    const keys = new Set(Array.from({ length }, () => this.#leaf(hiveType(type.key), limits, true)));
    return [...keys].map((key) => [key, this.value(type.value, limits, true)]);
  }

  /** Some rows fill several of Hive's batches of 1,024, with columns that stay the same for a while. The first cell is an id. */
  rows(columns: Column[], limits: Limits, firstId: number): Cell[][] {
    const [count, runs] = this.oneIn(3) ? [2500, [1, 7, 1100, 3000]] : [12, [1, 1, 1, 12]];
    const cells = columns.slice(1).map(({ type }) => {
      const run = this.pick(runs);
      const values = Array.from({ length: Math.ceil(count / run) }, () => this.value(type, limits));
      return (row: number) => values[Math.floor(row / run)];
    });
    return Array.from({ length: count }, (_, row) => [String(firstId + row), ...cells.map((at) => at(row))]);
  }
}

/** One form for each value, however it was printed. */
export function canonical(type: Type, cell: Cell | undefined): Cell {
  if (cell === null || cell === undefined) return null;
  if (type.kind === 'array') return (cell as Cell[]).map((item) => canonical(type.item, item));
  if (type.kind === 'struct') return type.fields.map((field, i) => canonical(field.type, cell[i]));
  if (type.kind === 'map') {
    const pairs = (cell as Cell[][]).map(([key, value]) => [canonical(type.key, key), canonical(type.value, value)]);
    return pairs.sort(([a], [b]) => (a < b ? -1 : 1));
  }
  const text = cell as string;
  if (type.name === 'float') return String(Math.fround(Number(text)));
  if (type.name === 'double') return String(Number(text));
  if (type.name === 'binary' || type.name === 'boolean') return text.toLowerCase();
  if (type.name.startsWith('char')) return text.replace(/ +$/, '');
  return /^(decimal|timestamp)/.test(type.name) && text.includes('.') ? text.replace(/\.?0*$/, '') : text;
}

/** Says where two sets of rows first differ, if they do. Rows are matched by their ids. */
export function difference(columns: Column[], expected: Cell[][], got: Cell[][]): string | undefined {
  if (got.length !== expected.length) return `${got.length} rows in place of ${expected.length}`;
  const byId = new Map(got.map((row) => [row[0], row]));
  for (const row of expected) {
    for (const [i, { name, type }] of columns.entries()) {
      const [wanted, found] = [row, byId.get(row[0]) ?? []].map((each) => JSON.stringify(canonical(type, each[i])));
      if (wanted !== found)
        return `row ${row[0]}, ${name} ${hiveType(type)}: ${found.slice(0, 200)} in place of ${wanted.slice(0, 200)}`;
    }
  }
  return undefined;
}
