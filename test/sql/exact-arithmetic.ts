/** Random SQL expressions, each with its value in BigInt arithmetic. Nothing here comes from Lading or DuckDB. */

/** `units / 10^scale`. A timestamp is its nanoseconds since 1970, and a boolean is 0 or 1. */
export interface Exact {
  units: bigint;
  scale: number;
}

export interface Expression {
  sql: string;
  /** Its value in each row. */
  values: Exact[];
}

export interface Column extends Expression {
  type: string;
  texts: string[];
}

const ten = (power: number) => 10n ** BigInt(power);
const whole = (units: bigint): Exact => ({ units, scale: 0 });

function aligned(a: Exact, b: Exact): [bigint, bigint, number] {
  const scale = Math.max(a.scale, b.scale);
  return [a.units * ten(scale - a.scale), b.units * ten(scale - b.scale), scale];
}

export function compare(a: Exact, b: Exact) {
  const [x, y] = aligned(a, b);
  return x < y ? -1 : x > y ? 1 : 0;
}

function add(a: Exact, b: Exact): Exact {
  const [x, y, scale] = aligned(a, b);
  return { units: x + y, scale };
}

const negate = (a: Exact): Exact => ({ ...a, units: -a.units });
const multiply = (a: Exact, b: Exact): Exact => ({ units: a.units * b.units, scale: a.scale + b.scale });
const most = (a: Exact, b: Exact) => (compare(a, b) >= 0 ? a : b);
const least = (a: Exact, b: Exact) => (compare(a, b) <= 0 ? a : b);

function remainder(a: Exact, b: Exact): Exact {
  const [x, y, scale] = aligned(a, b);
  return { units: x % y, scale };
}

export function textOf({ units, scale }: Exact) {
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${units < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}

export function parseExact(text: string): Exact {
  if (text === 'true' || text === 'false') return whole(text === 'true' ? 1n : 0n);
  const time = /^(\d{4}-\d\d-\d\d)(?: (\d\d:\d\d:\d\d)(?:\.(\d+))?Z?)?$/.exec(text);
  if (time) {
    const millis = BigInt(Date.parse(`${time[1]}T${time[2] ?? '00:00:00'}Z`));
    return whole(millis * ten(6) + BigInt((time[3] ?? '').padEnd(9, '0')));
  }
  const [, integer, fraction = '', exponent = '0'] = /^(-?\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(text);
  const scale = fraction.length - Number(exponent);
  const units = BigInt(integer + fraction);
  return scale >= 0 ? { units, scale } : whole(units * ten(-scale));
}

/** The value that a float has in binary, with all its digits. */
export function binaryValue(float: number): Exact {
  let scale = 0;
  let scaled = float;
  for (; !Number.isInteger(scaled); scale++) scaled *= 2;
  return { units: BigInt(scaled) * 5n ** BigInt(scale), scale };
}

/** Whether `value` is `exact` to within half a unit of the last of `scale` digits. */
export function isRounded(value: Exact, exact: Exact, scale: number) {
  const { units, scale: own } = add(value, negate(exact));
  return compare({ units: units < 0n ? -units : units, scale: own }, { units: 5n, scale: scale + 1 }) <= 0;
}

function timeText(nanos: bigint) {
  const fraction = ((nanos % ten(9)) + ten(9)) % ten(9);
  const seconds = new Date(Number((nanos - fraction) / ten(6))).toISOString().slice(0, 19).replace('T', ' ');
  return `${seconds}.${fraction.toString().padStart(9, '0')}`;
}

export const ROWS = 3;
const INTEGERS = { tinyint: 2, smallint: 4, int: 9, bigint: 18 };
const each = <T>(make: (row: number) => T) => Array.from({ length: ROWS }, (_, row) => make(row));
const zip = (a: Expression, b: Expression, join: (a: Exact, b: Exact) => Exact) =>
  each((row) => join(a.values[row], b.values[row]));

/** One table, and queries on it. An `ordinary` one has everyday types and values, where a needless warning is a fault. */
export class Generator {
  readonly ordinary: boolean;
  readonly numbers: Column[];
  readonly floats: Column[];
  readonly times: Column[];
  readonly params = {};
  #state: number;

  constructor(seed: number, ordinary: boolean) {
    this.#state = seed;
    this.ordinary = ordinary;
    this.numbers = Array.from({ length: 8 }, (_, i) => this.#numberColumn(`n${i}`));
    this.floats = ['double', 'float'].map((type) => this.#floatColumn(type));
    this.times = [ordinary ? 6 : 9, 6, 0].map((digits, i) => this.#timeColumn(`t${i}`, digits));
  }

  /** Mulberry32. */
  below(limit: number) {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 15), 1 | this.#state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * limit);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  /** Never 0, so that it can be a divisor. */
  #units(digits: number) {
    const text = Array.from({ length: 1 + this.below(digits) }, (_, i) => (i ? this.below(10) : 1 + this.below(9)));
    return BigInt(text.join('')) * (this.below(4) ? 1n : -1n);
  }

  #numberColumn(sql: string): Column {
    const integer = this.below(3) ? undefined : this.pick(this.ordinary ? ['int', 'bigint'] : Object.keys(INTEGERS));
    const width = INTEGERS[integer] ?? this.pick(this.ordinary ? [9, 10, 12] : [4, 10, 15, 16, 18, 19, 28, 38, 38]);
    const scale = integer ? 0 : this.ordinary ? 2 : Math.min(width, this.pick([0, 1, 2, 2, 6, 10, 18, 30]));
    const digits = Math.min(width, this.ordinary ? 3 : this.pick([6, 20, 38]));
    const values = each(() => ({ units: this.#units(digits), scale }));
    return { sql, type: integer ?? `decimal(${width},${scale})`, values, texts: values.map(textOf) };
  }

  /** Each value is the shortest text of a float. */
  #floatColumn(type: string): Column {
    const texts = each(() => {
      const digits = this.ordinary ? 3 : type === 'float' ? 9 : 18;
      const drawn = Number(textOf({ units: this.#units(digits), scale: this.below(this.ordinary ? 3 : digits) }));
      if (type === 'double') return textOf(parseExact(String(drawn)));
      const tries = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((length) => Math.fround(drawn).toPrecision(length));
      return textOf(parseExact(tries.find((text) => Math.fround(Number(text)) === Math.fround(drawn))));
    });
    return { sql: type[0], type, texts, values: texts.map(parseExact) };
  }

  #timeColumn(sql: string, digits: number): Column {
    const instant = () => BigInt(this.below(4e9) - 1e9) * ten(9) + BigInt(this.below(10 ** digits)) * ten(9 - digits);
    const values = each(() => whole(instant()));
    return { sql, type: 'timestamp', values, texts: values.map(({ units }) => timeText(units)) };
  }

  /** A literal or a parameter. */
  constant(value: Exact): Expression {
    const values = each(() => value);
    if (this.below(3)) return { sql: `(${textOf(value)})`, values };
    const name = `p${Object.keys(this.params).length}`;
    this.params[name] = { type: value.scale ? 'decimal' : 'integer', value: textOf(value) };
    return { sql: `$${name}`, values };
  }

  leaf(): Expression {
    if (this.below(5)) return this.pick(this.numbers);
    const [digits, scales] = this.ordinary ? [3, [0, 2]] : [20, [0, 0, 1, 4, 17]];
    return this.constant({ units: this.#units(digits), scale: this.pick(scales) });
  }

  /** One of the forms that give two expressions a common type, and choose between them. */
  mix(a: Expression, b: Expression): Expression {
    const alternating = each((row) => (row % 2 ? b : a).values[row]);
    return this.pick([
      { sql: `case when id % 2 = 0 then ${a.sql} else ${b.sql} end`, values: alternating },
      { sql: `if(id % 2 = 0, ${a.sql}, ${b.sql})`, values: alternating },
      { sql: `[${a.sql}, ${b.sql}][1 + id % 2]`, values: alternating },
      { sql: `[{'v': ${a.sql}}, {'v': ${b.sql}}][1 + id % 2].v`, values: alternating },
      { sql: `map {0: ${a.sql}, 1: ${b.sql}}[id % 2]`, values: alternating },
      { sql: `list_concat([${a.sql}], [${b.sql}])[1 + id % 2]`, values: alternating },
      { sql: `coalesce(${a.sql}, ${b.sql})`, values: a.values },
      { sql: `greatest(${a.sql}, ${b.sql})`, values: zip(a, b, most) },
      { sql: `least(${a.sql}, ${b.sql})`, values: zip(a, b, least) },
    ]);
  }

  /** A leaf, or a function of it over the rows. */
  #overRows(): Expression {
    const [a, b] = [this.leaf(), this.leaf()];
    const forms = [
      { sql: `sum(${a.sql}) over ()`, values: each(() => a.values.reduce(add)) },
      { sql: `(select sum(${a.sql}) from t)`, values: each(() => a.values.reduce(add)) },
      { sql: `(select max(${a.sql}) from t)`, values: each(() => a.values.reduce(most)) },
      { sql: `lag(${a.sql}, 1, ${b.sql}) over (order by id)`, values: each((row) => a.values[row - 1] ?? b.values[0]) },
    ];
    return this.below(3) ? a : this.pick(this.ordinary ? forms.slice(0, 1) : forms);
  }

  number(depth: number): Expression {
    if (depth === 0) return this.#overRows();
    const [a, b, divisor] = [this.number(depth - 1), this.number(this.below(depth)), this.leaf()];
    if (this.below(2)) return this.mix(a, b);
    return this.pick([
      { sql: `(${a.sql} + ${b.sql})`, values: zip(a, b, add) },
      { sql: `(${a.sql} - ${b.sql})`, values: zip(a, b, (x, y) => add(x, negate(y))) },
      ...(this.ordinary && depth > 1
        ? []
        : [{ sql: `(${a.sql} * ${divisor.sql})`, values: zip(a, divisor, multiply) }]),
      ...(this.ordinary ? [] : [{ sql: `(${a.sql} % ${divisor.sql})`, values: zip(a, divisor, remainder) }]),
    ]);
  }

  /** A constant that is the expression's first value, or a hair from it. */
  near({ values: [value] }: Expression): Exact {
    const hair = { units: BigInt(this.below(3) - 1), scale: value.scale + (this.ordinary ? 0 : this.below(2)) };
    const near = add(value, hair);
    return textOf(near).length < 38 ? near : whole(1n);
  }

  comparison(a: Expression, b: Expression): Expression {
    const [sql, holds] = this.pick<[string, (order: number) => boolean]>([
      [`${a.sql} = ${b.sql}`, (order) => order === 0],
      [`${a.sql} < ${b.sql}`, (order) => order < 0],
      [`${a.sql} is distinct from ${b.sql}`, (order) => order !== 0],
      [`${a.sql} in (${b.sql}, ${b.sql})`, (order) => order === 0],
      [`${a.sql} between ${b.sql} and ${b.sql}`, (order) => order === 0],
      [`list_contains([${a.sql}], ${b.sql})`, (order) => order === 0],
    ]);
    return { sql, values: zip(a, b, (x, y) => whole(holds(compare(x, y)) ? 1n : 0n)) };
  }

  time(depth: number): Expression {
    if (depth === 0) return this.pick(this.times);
    const a = this.time(depth - 1);
    if (this.below(2)) return this.mix(a, this.time(this.below(depth)));
    const [unit, nanos] = this.pick<[string, bigint]>([
      ['hour', 3600n * ten(9)],
      ['microsecond', ten(3)],
    ]);
    const count = this.below(50);
    const values = a.values.map(({ units }) => whole(units + BigInt(count) * nanos));
    return { sql: `(${a.sql} + interval ${count} ${unit})`, values };
  }

  timeLiteral({ values: [{ units }] }: Expression): Expression {
    const near = units + BigInt(this.below(3) - 1) * (this.ordinary ? 1000n : 1n);
    return { sql: `'${timeText(near)}'`, values: each(() => whole(near)) };
  }
}
