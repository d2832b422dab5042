/** The casts that DuckDB adds, against exact arithmetic. docs/testing.md says how to try more seeds. */
import { expect, test } from 'vitest';
import { query, stage, tempStore } from '../data/support.ts';
import { seeded } from '../support/arbitrary.ts';
import { table, textRows } from '../support/rows.ts';
import {
  binaryValue,
  compare,
  type Exact,
  type Expression,
  Generator,
  isRounded,
  parseExact,
  ROWS,
  textOf,
} from './exact-arithmetic.ts';

const store = tempStore();
const QUERIES = { ordinary: 10, extreme: 30 };

interface Case {
  sql: string;
  rows: number;
  isRight(value: string, row: number, type: string): boolean;
}

const binaryOf = (text: string, type: string) => binaryValue(/32|^float$/.test(type) ? Math.fround(+text) : +text);

/** A float is a number if its shortest text is, or if its binary value is, to as many digits as the number has. */
function isValue(text: string, type: string, exact: Exact) {
  if (compare(parseExact(text), exact) === 0) return true;
  return type.startsWith('float') && isRounded(binaryOf(text, type), exact, exact.scale);
}

const selecting = (sql: string) => `select ${sql} from t order by id`;

function exactly({ sql, values }: Expression, query = selecting(sql)): Case {
  return { sql: query, rows: values.length, isRight: (text, row, type) => isValue(text, type, values[row]) };
}

function union(g: Generator, a: Expression, b: Expression): Case {
  const sides = [`select id, ${a.sql} as v from t`, `select id + ${ROWS} as id, ${b.sql} as v from t`];
  const joined = g.pick([
    sides.join(' union all '),
    sides.join(' union '),
    sides.join(' union all by name '),
    ...(g.ordinary ? [] : [sides.map((side) => `from (${side})`).join(' union all ')]),
  ]);
  return exactly({ sql: '', values: [...a.values, ...b.values] }, `select v from (${joined}) order by id`);
}

/** `/` gives a double, so it is right if it is the quotient of two doubles that are the operands. */
function quotient(a: Expression, b: Expression): Case {
  const isRight = (text: string, row: number) => {
    const operands = [a.values[row], b.values[row]];
    const [x, y] = operands.map((value) => Number(textOf(value)));
    // Past 22 digits after the point, DuckDB's double of an operand may be next to the nearest one.
    const slack = operands.some(({ scale }) => scale > 22) ? Math.abs(x / y) * 2 ** -50 : 0;
    return (
      (Number(text) === x / y || Math.abs(Number(text) - x / y) <= slack) &&
      [x, y].every((double, i) => isValue(String(double), 'float64', operands[i]))
    );
  };
  return { sql: selecting(`${a.sql} / ${b.sql}`), rows: ROWS, isRight };
}

function floatAsDecimal(g: Generator): Case {
  const [{ sql, type, texts, values }, scale] = [g.pick(g.floats), g.pick(g.ordinary ? [2] : [0, 1, 2, 6, 12, 18])];
  const isRight = (text: string, row: number) =>
    [values[row], binaryOf(texts[row], type)].some((value) => isRounded(parseExact(text), value, scale));
  return { sql: selecting(`${sql}::decimal(${g.pick([scale + 12, 38])},${scale})`), rows: ROWS, isRight };
}

function hundredths(g: Generator): Case {
  const a = g.pick(g.numbers);
  const values = a.values.map(({ units, scale }) => ({ units, scale: scale + 2 }));
  return exactly({ sql: `(${a.sql} / 100)::decimal(38,${values[0].scale})`, values });
}

function draw(g: Generator): Case {
  const [a, b] = [g.number(g.below(3)), g.number(g.below(2))];
  const [column, float, time] = [g.pick(g.numbers), g.pick(g.floats), g.time(g.below(3))];
  const quoted = (value: Exact) => ({ sql: `'${textOf(value)}'`, values: column.values.map(() => value) });
  return g.pick([
    () => exactly(g.number(1 + g.below(2))),
    () => exactly(g.number(1 + g.below(2))),
    () => union(g, a, b),
    () => exactly(g.comparison(a, b)),
    () => exactly(g.comparison(a, g.constant(g.near(a)))),
    () => exactly(g.comparison(column, quoted(g.near(column)))),
    () => quotient(a, g.leaf()),
    () => hundredths(g),
    () => exactly(g.mix(b, g.floats[0])),
    () => (g.ordinary ? union(g, column, g.floats[0]) : union(g, column, float)),
    () => exactly(g.comparison(float, g.constant(float.values[0]))),
    () => floatAsDecimal(g),
    () => exactly(time),
    () => union(g, time, g.time(1)),
    () => exactly(g.comparison(time, g.below(2) ? g.time(1) : g.timeLiteral(time))),
  ])();
}

type Verdict = 'exact' | 'told' | 'toldNeedlessly' | 'refused' | 'WRONG';

async function judge({ sql, rows, isRight }: Case, request: object): Promise<[Verdict, string]> {
  const result = await query(store, sql, request).catch((error) => error);
  if (result instanceof Error) {
    const namesCause = /overflows its type|cannot be converted|over 38 digits|scale|Cannot (mix|deduce|compare)/i;
    return [namesCause.test(result.message) ? 'refused' : 'WRONG', result.message];
  }
  const values = (await textRows(result.batches)).flat();
  const { kind } = result.schema[0].type;
  const right = values.length === rows && values.every((text, row) => text !== null && isRight(text, row, kind));
  const detail = `${kind} ${values.join(' ')} ${result.warnings.join(' ')}`;
  if (result.warnings.length === 0) return [right ? 'exact' : 'WRONG', detail];
  return [right ? 'toldNeedlessly' : 'told', detail];
}

test('each random expression gives the exact value or is told, and ordinary ones are nearly always silent', async () => {
  const { seed: first, numRuns: seeds } = seeded(4);
  const counts = { ordinary: 0, exact: 0, told: 0, toldNeedlessly: 0, refused: 0, WRONG: 0 };
  const faults: string[] = [];
  for (let seed = first; seed < first + seeds; seed++) {
    for (const [kind, queries] of Object.entries(QUERIES)) {
      const g = new Generator(seed, kind === 'ordinary');
      const columns = [...g.numbers, ...g.floats, ...g.times];
      const batch = table(
        { id: 'int', ...Object.fromEntries(columns.map(({ sql, type }) => [sql, type])) },
        Array.from({ length: ROWS }, (_, row) => [row, ...columns.map(({ texts }) => texts[row])]),
      );
      const inputs = { t: await stage(store, batch.schema, [batch], 'parquet') };
      for (let i = 0; i < queries; i++) {
        const drawn = draw(g);
        const [verdict, detail] = await judge(drawn, { inputs, params: g.params });
        counts[g.ordinary && verdict === 'exact' ? 'ordinary' : verdict]++;
        if (verdict !== 'WRONG' && !(g.ordinary && verdict === 'refused')) continue;
        const used = columns.filter(({ sql }) => new RegExp(`\\b${sql}\\b`).test(drawn.sql));
        const rows = used.map(({ sql, type, texts }) => `${sql} ${type} ${texts.join(' ')}`).join('; ');
        const text = drawn.sql.replace(/\$(p\d+)/g, (name, key) => `${name}/*${g.params[key].value}*/`);
        faults.push(`seed ${seed} ${kind} ${verdict}: ${text} with ${rows} gave ${detail}`);
      }
    }
  }
  console.log(`${seeds} seeds from ${first}: ${JSON.stringify(counts)}\n${faults.join('\n')}`);
  expect(faults).toHaveLength(0);
  const extreme = seeds * QUERIES.extreme;
  expect(counts.ordinary).toBeGreaterThan(seeds * QUERIES.ordinary * 0.9);
  expect(counts.told).toBeGreaterThan(extreme / 20);
  expect(counts.exact).toBeGreaterThan(extreme / 3);
  expect(counts.toldNeedlessly).toBeLessThan(extreme / 5);
}, 7_200_000);
