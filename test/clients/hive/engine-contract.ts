/** What a `sql` step must do on every engine. */
import { existsSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatType, parseSchema } from '../../../src/data/types/type-text.ts';
import { batchOf, rowsOf } from '../../../src/data/values/values.ts';
import { useSharedTemporal, workplace } from '../../runs/support.ts';
import { awkwardText } from '../../security/support.ts';
import { batches, seeded } from '../../support/arbitrary.ts';
import { table, textRows } from '../../support/rows.ts';
import { read, write } from '../files/support.ts';

const TYPES = {
  yes: 'boolean',
  tiny: 'tinyint',
  small: 'smallint',
  plain: 'int',
  big: 'bigint',
  single: 'float',
  real: 'double',
  money: 'decimal(5,2)',
  wide: 'decimal(38,18)',
  text: 'string',
  bytes: 'binary',
  day: 'date',
  seen: 'timestamp',
  list: 'array<decimal(21,4)>',
  pairs: 'map<string,date>',
  nested: 'struct<at:timestamp,tags:array<string>>',
};

export const save = (from, path = 'out.parquet') => ({ uses: 'file.write', from, path, mode: 'overwrite' });

/** `connection` is called inside each test, so it may be one that a hook sets. */
export function engineWorkplace(connection: () => any) {
  return async (files = {}) => {
    const config = { worker: { threads: 1 }, connections: { big: { type: 'hive', ...connection() } } };
    const place = await workplace({ 'lading.yaml': config, ...files });
    const { staging } = connection();
    return {
      ...place,
      leftovers: () => (existsSync(staging) ? readdirSync(staging) : []),
      /** Runs a query on these batches, and gives its result or its error. */
      async query(query, inputs = {}, { extension = 'parquet', params = {}, ...more } = {}) {
        const steps: any = { q: { uses: 'sql', engine: 'big', query, ...more }, save: save('q', `out.${extension}`) };
        for (const [name, batch] of Object.entries<any>(inputs)) {
          await write(place.folder, { path: `${name}.${extension}`, mode: 'overwrite' }, batch);
          steps[name] = { uses: 'file.read', path: `${name}.${extension}` };
        }
        const report = await place.run({ name: 'p', params, steps });
        if (report.error) return { error: report.error, attempts: report.steps.q.attempts };
        const { types, rows } = await read(place.folder, { path: `out.${extension}` });
        return { types, rows };
      },
    };
  };
}

export function engineContract(open: ReturnType<typeof engineWorkplace>, engine: string, times: 'wide' | 'micros') {
  useSharedTemporal();

  test('values of every type go in and come out as they were', async () => {
    const { query, leftovers } = await open();
    const schema = parseSchema(TYPES);
    const all = fc.sample(batches(schema, { times, maxRows: 60 }), seeded(8)).flatMap(rowsOf);
    const texts = await textRows(batchOf(schema, all));
    // Only ORC holds nanoseconds in every year, and it lacks some of the last second of 1969.
    const extension = times === 'wide' ? 'orc' : 'parquet';
    const kept = all.filter((_, i) => extension !== 'orc' || !texts[i].join().includes('1969-12-31 23:59:59.'));
    expect(kept.length).toBeGreaterThan(50);
    const batch = batchOf(schema, kept);
    const result = await query('select * from sample', { sample: batch }, { extension });
    const types = Object.fromEntries(schema.map(({ name, type }) => [name, formatType(type)]));
    expect(result).toEqual({ types, rows: await textRows(batch) });
    expect(leftovers()).toEqual([]);
  });

  test('steps join each other, an empty one too, with parameters as values and the order kept', async () => {
    const { query } = await open();
    const hostile = "x' or '1'='1 \\ ${env:HOME} --";
    const orders = table({ id: 'bigint', 'the customer': 'string', total: 'decimal(20,2)' }, [
      ['9007199254740993', hostile, '0.10'],
      [2, hostile, '123456789012345678.20'],
      [3, 'other', '5'],
    ]);
    const result = await query(
      `with mine as (select * from orders where \`the customer\` = $who) -- from nowhere
       select m.id, m.total * 2 as twice, n.note from mine m left join notes n on n.id = m.id order by m.id desc;`,
      { orders, notes: table({ id: 'bigint', note: 'string' }, []) },
      { params: { who: hostile } },
    );
    expect(result).toEqual({
      types: { id: 'bigint', twice: 'decimal(22,2)', note: 'string' },
      rows: [
        ['9007199254740993', '0.20', null],
        ['2', '246913578024691356.40', null],
      ],
    });
  });

  test('any text comes back from a parameter, and awkward names from columns', async () => {
    const { query } = await open();
    // Hive cannot be sent a NUL before two digits, and Lading refuses it.
    const texts = fc.sample(awkwardText, seeded(150)).filter((text) => !/\0[0-7]{2}/.test(text));
    const params = Object.fromEntries(texts.map((value, i) => [`p${i}`, { type: 'string', value }]));
    const names = ['a`b', "it's", 'x;y', '-- z', '/* c', 'select', '$p0', 'é"\\'];
    const named = table(Object.fromEntries(names.map((name) => [name, 'string'])), [names]);
    const values = texts.map((_, i) => `$p${i} as p${i}`).join(', ');
    const result = await query(`select named.*, ${values} from named`, { named }, { params });
    expect(result).toMatchObject({ rows: [[...names, ...texts]] });
    expect(Object.keys(result.types).slice(0, names.length)).toEqual(names);
  });

  test('a join of inputs that take several pieces has each row once', async () => {
    const { run, folder, leftovers } = await open();
    const steps = {
      facts: { uses: 'sql', query: "select range as id, range % 1000 as k, repeat('x', 60) as pad from range(600000)" },
      names: { uses: 'sql', query: "select range as k, 'n' || range as name from range(1000)" },
      joined: { uses: 'sql', engine: 'big', query: 'select f.id, n.name from facts f join names n on f.k = n.k' },
      totals: {
        uses: 'sql',
        query: "select count(*) n, count(distinct id) ids, count(*) filter (name = 'n' || id % 1000) named from joined",
      },
      save: save('totals'),
    };
    expect(await run({ name: 'p', steps })).toMatchObject({
      status: 'completed',
      steps: { joined: { rows: 600_000, summary: expect.stringContaining(`on ${engine}`) } },
    });
    expect((await read(folder, { path: 'out.parquet' })).rows).toEqual([['600000', '600000', '600000']]);
    expect(leftovers()).toEqual([]);
  });

  test('a fault in the query shows at once, in a dry run too, and leaves nothing', async () => {
    const { query, client, folder, leftovers } = await open();
    const items = table({ id: 'int' }, [[1]]);
    expect(await query('select idd from items', { items })).toEqual({
      error: expect.stringMatching(/Step "q" failed: .*idd/),
      attempts: 1,
    });
    await expect(query('insert into items select 1', { items })).rejects.toThrow('must be a SELECT');
    const steps = {
      items: { uses: 'file.read', path: 'items.parquet' },
      q: { uses: 'sql', engine: 'big', query: 'select cast(id as bigint) as n from items' },
    };
    expect((await client.dryRun({ name: 'p', steps }, { baseDir: folder })).steps.q).toMatchObject({
      status: 'completed',
      schema: [{ name: 'n', type: 'bigint' }],
    });
    expect(leftovers()).toEqual([]);
  });

  test('a failure on a value does not quote it', async () => {
    const { query, leftovers } = await open();
    const items = table({ card: 'string' }, [['MARKED-ROW']]);
    const failing = engine === 'Spark' ? 'cast(card as int)' : "reflect('java.lang.Integer', 'parseInt', card, card)";
    const { error } = await query(`select ${failing} as n from items`, { items }, { retry: 1 });
    expect(error).toMatch(new RegExp(`Step "q" failed: ${engine}`));
    expect(error).not.toContain('MARKED');
    expect(leftovers()).toEqual([]);
  });
}
