import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { toMermaid } from '../../src/pipeline/mermaid.ts';
import { project, ROOT } from '../support/cli.ts';
import { compile } from '../support/pipelines.ts';

const GOOD = `name: p
params:
  state: Colorado
steps:
  visits:
    uses: hive.read
    connection: warehouse
    table: t
    where: state = $state
  counts:
    uses: sql
    query: with x as (select * from VISITS) select count(*) as "é" from x
  save:
    uses: file.write
    from: counts
    path: out/{{run_date}}.csv
`;

const load = (content, options = {}, name = 'p.yaml') =>
  compile(join(project({ [name]: content }), name), {
    connections: { warehouse: 'hive', kv: 'hbase' },
    ...options,
  });

test('edges come from `from` and from the tables of a query, and steps are put in order', async () => {
  const { steps } = await load(
    GOOD.replace('steps:\n', 'steps:\n  last: { uses: sql, query: select 1, needs: save }\n'),
  );
  expect(steps.map(({ name, inputs }) => [name, Object.values(inputs).map(({ step }) => step)])).toEqual([
    ['visits', []],
    ['counts', ['visits']],
    ['save', ['counts']],
    ['last', []],
  ]);
});

test.each([
  ['a byte-order mark', Buffer.from(`\ufeff${GOOD}`)],
  ['UTF-16', Buffer.from(`\ufeff${GOOD}`, 'utf16le')],
  ['UTF-16 with no mark', Buffer.from(GOOD, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${GOOD}`, 'utf16le').swap16()],
  ['Windows line ends', GOOD.replaceAll('\n', '\r\n')],
])('a file saved with %s is the same pipeline', async (_, content) => {
  expect((await load(content)).steps).toEqual((await load(GOOD)).steps);
});

test('JSON with tabs, anchors and merge keys are read', async () => {
  const pipeline = { name: 'p', steps: { a: { uses: 'sql', query: 'select 1' } } };
  expect((await load(JSON.stringify(pipeline, null, '\t'), {}, 'p.json')).steps[0].options).toEqual({
    query: 'select 1',
  });
  const merged = await load(
    'name: p\nsteps:\n  a: &base { uses: sql, query: select 1, retry: 2 }\n  b: { <<: *base, retry: 3 }',
  );
  expect(merged.steps.map(({ control }) => control.retry)).toEqual([2, 3]);
});

describe('an invalid pipeline is refused with its file, line and the nearest name', () => {
  test.each([
    ['uses: sql', 'use: sql', /p\.yaml:11:5: steps\.counts\.use: .*Did you mean "uses"\?/],
    ['uses: hive.read', 'uses: hive.raed', /p\.yaml:6:5: .*Did you mean "hive\.read"\?/],
    ['table: t', 'tabel: t', /p\.yaml:8:5: .*Did you mean "table"\?/],
    ['connection: warehouse', 'connection: warehose', /p\.yaml:7:5: .*Did you mean "warehouse"\?/],
    ['connection: warehouse', 'connection: kv', /p\.yaml:7:5: .*type hbase, and this step needs hive/],
    ['from: counts', 'from: count', /p\.yaml:15:5: .*Did you mean "counts"\?/],
    ['from VISITS', 'from visit', /p\.yaml:12:5: .*Did you mean "visits"\?/],
    ['from VISITS', 'from save', /p\.yaml:12:5: .*gives no rows/],
    ['$state', '$stat', /p\.yaml:9:5: .*Did you mean "state"\?/],
    ['{{run_date}}', '{{rundate}}', /p\.yaml:16:5: .*Did you mean "run_date"\?/],
    ['table: t', 'table: t\n    needs: save', /p\.yaml:5:3: .*cycle: visits -> save -> counts -> visits/],
    ['from: counts', 'from: counts\n    mode: overwite', /p\.yaml:16:5: .*Did you mean "overwrite"\?/],
    ['table: t', 'table: t\n    retry: { atempts: 2 }', /p\.yaml:9:14: .*Did you mean "attempts"\?/],
    ['table: t', 'table: t\n    timeout: soon', /p\.yaml:9:5: .*such as 30s/],
    ['table: t', 'table: t\n    table: u', /p\.yaml:9:5: .*there twice/],
    ['select count', 'selct count', /p\.yaml:12:5: .*syntax/i],
    ['state = $state', 'state = = 1', /p\.yaml:9:5: /],
    ['out/{{run_date}}.csv', '{{run_date}}', /p\.yaml:16:\d+: .*in quotes/],
    ['out/{{run_date}}.csv', '{{run_date}}.csv', /p\.yaml:16:\d+: .*whole value in quotes/],
    ['out/{{run_date}}.csv', '*/5 * * * *', /p\.yaml:16:\d+: .*whole value in quotes/],
    ['out/{{run_date}}.csv', '"C:\\data"', /p\.yaml:16:\d+: .*backslash twice/],
    ['table: t', 'table:t', /p\.yaml:8:5: .*space after the colon/],
    [
      'out/{{run_date}}.csv',
      'https://a.example/c?sv=1&sig=abcdefghijkl',
      /p\.yaml:16:5: .*SAS signature(?!.*abcdefghijkl)/,
    ],
    ['state: Colorado', 'state:', /p\.yaml:3:3: .*--param state=/],
    ['name: p', 'name: p\nschedule: { cron: "61 * * * *" }', /p\.yaml:2:13: .*not a cron line.*61/],
    ['name: p', 'name: p\nschedule: { cron: "0 0 * * * *" }', /6 fields/],
    ['name: p', 'name: p\nschedule: { cron: "0 0 31 2,4 *" }', /never fires|not a cron line/],
    ['name: p', 'name: p\nschedule: { every: 1h, timezone: Mars/Base }', /p\.yaml:2:24: .*time zone/],
    ['name: p', 'name: p\nstream: { every: 1s }', /A stream needs/],
  ])('%s -> %s', async (from, to, message) => {
    await expect(load(GOOD.replace(from, to))).rejects.toMatchObject({
      kind: 'Invalid',
      message: expect.stringMatching(message),
    });
  });

  const steps = (count) =>
    Object.fromEntries(Array.from({ length: count }, (_, i) => [`s${i}`, { uses: 'file.read', path: 'a.csv' }]));
  const bomb = Array.from({ length: 12 }, (_, i) => `a${i + 1}: &a${i + 1} [${Array(9).fill(`*a${i}`)}]`).join('\n');

  test.each([
    ['over 1 MB', `${GOOD}#${'x'.repeat(1 << 20)}`, /over 1 MB/],
    ['over 1,000 steps', { name: 'p', steps: steps(1001) }, /1001 steps/],
    ['runaway aliases', `a0: &a0 x\n${bomb}`, /aliases expand/],
    ['an alias of itself', 'name: &a [*a]', /refer to themselves/],
    ['deep nesting', `name: ${'['.repeat(50_000)}`, /levels deep/],
    ['Windows-1252', Buffer.from(GOOD, 'latin1'), /p\.yaml:12: .*Save the file as UTF-8/],
    ['nothing', '', /Expected keys and values/],
  ])('%s', async (_, content, message) => {
    await expect(load(content)).rejects.toThrow(message);
  });

  test('1,000 steps are within the limit', async () => {
    expect((await load({ name: 'p', steps: steps(1000) })).steps).toHaveLength(1000);
  });
});

test('parameters keep their digits and their type', async () => {
  const text =
    'name: p\nparams: { a: 1.10, b: 9007199254740993, c: 007, d: true, e: 3, f: { type: timestamp } }\nsteps: { s: { uses: sql, query: select $g } }';
  const { params } = await load(text, { params: { e: '2.50', f: '2024-03-10T02:30:00.123456789+01:00', g: "a'b" } });
  expect(params).toEqual({
    a: { type: 'decimal', value: '1.10' },
    b: { type: 'integer', value: '9007199254740993' },
    c: { type: 'string', value: '007' },
    d: { type: 'boolean', value: 'true' },
    e: { type: 'decimal', value: '2.50' },
    f: { type: 'timestamp', value: '2024-03-10 01:30:00.123456789' },
    g: { type: 'string', value: "a'b" },
  });
  await expect(load(GOOD, { params: { stat: 'x' } })).rejects.toThrow('Did you mean "state"?');
  await expect(load(GOOD, { params: { run_date: '2024-02-30' } })).rejects.toThrow('Write it like 2024-01-31');
});

test('the graph draws rows and waits apart, and a name is never read as Mermaid', async () => {
  const pipeline = await load({
    name: 'p',
    steps: {
      end: { uses: 'sql', query: 'select 1' },
      'a --- _b_': { uses: 'sql', query: 'select * from "end"' },
      c_d: { uses: 'sql', query: 'select 2', needs: 'end' },
    },
  });
  expect(toMermaid(pipeline).split('\n  ')).toEqual([
    'flowchart LR',
    's0["end<br/>sql"]',
    's1["a #45;#45;#45; #95;b#95;<br/>sql"]',
    's0 --> s1',
    's2["c_d<br/>sql"]',
    's0 -.-> s2',
  ]);
});

test.each(readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.yaml')))(
  'examples/%s is valid',
  async (name) => {
    expect((await compile(join(ROOT, 'examples', name), { checkOnly: true })).steps.length).toBeGreaterThan(0);
  },
);
