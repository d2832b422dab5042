import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/config.ts';
import { readTable } from '../../src/engine/direct/tables.ts';
import { lading, project } from '../support/cli.ts';
import { compile } from '../support/pipelines.ts';
import { textRows } from '../support/rows.ts';

const READ = "{ kind: 'read', description: '', options: z.object({ n: z.int().optional() }), load: async () => ({}) }";

/** These folders have no Lading installed, as with a global install. */
const plugin = (keys: string) =>
  `import { batchFromText, defineConnector, z } from 'lading/connector';\nexport default defineConnector({ ${keys} });`;
const offering = (uses: string, more = '') => plugin(`steps: { '${uses}': ${READ} }, ${more}`);
const configOf = (files, plugins = Object.keys(files).map((name) => `./${name}`)) =>
  loadConfig(undefined, project({ ...files, 'lading.yaml': { plugins } }));

test.each<[string, Record<string, string>, RegExp]>([
  ['throws', { 'a.js': "throw new Error('No licence');" }, /Cannot load .*a\.js: No licence/],
  ['imports what is missing', { 'a.js': "import 'absent';" }, /Cannot load .*absent/],
  ['exports no connector', { 'a.js': 'export default { steps: {} };' }, /not a connector.*defineConnector/],
  ['is too new', { 'a.js': offering('a.read', 'contractVersion: 2, novel: 1') }, /version 2 .* has 1\. Upgrade Lading/],
  ["takes a built-in step's name", { 'a.js': offering('hive.read') }, /"hive" for steps is taken by Lading/],
  ['adds to the name of a step of Lading', { 'a.js': offering('sql.read') }, /"sql" for steps is taken by Lading/],
  [
    "takes another plugin's name",
    { 'b.js': offering('x.read'), 'a.js': offering('x.scan') },
    /taken by the plugin "\.\/b\.js"/,
  ],
  [
    'takes a type of connection',
    { 'a.js': offering('a.read', "connection: { type: 'kusto', options: z.object({}), load() {} }") },
    /connection type "kusto" is taken by Lading/,
  ],
  ['has a step with no system', { 'a.js': offering('watermark') }, /a system, a dot and an action/],
  ['misspells a key', { 'a.js': offering('a.read').replace('description', 'descripton') }, /descripton/],
  [
    'has a key that Lading adds',
    { 'a.js': offering('a.read').replace('n: z', 'where: z') },
    /key "where", which Lading adds/,
  ],
])('a plugin that %s is refused by its name and line', async (_, files, cause) => {
  const error = await configOf(files).catch((error) => error);
  expect(error).toMatchObject({ kind: 'Invalid', message: expect.stringMatching(cause) });
  expect(error.message).toMatch(/lading\.yaml:\d+.*Plugin "\.\/a\.js": /);
});

test('a plugin that is missing exits 2, and is named', async () => {
  for (const [name, cause] of [
    ['./absent.ts', 'There is no such file'],
    // Lading has this package, but the user's folder does not.
    ['picomatch', 'No such package is installed'],
  ]) {
    const cwd = project({
      'lading.yaml': { plugins: [name] },
      'p.json': { name: 'p', steps: { a: { uses: 'sql', query: 'select 1' } } },
    });
    const stderr = expect.stringContaining(`Plugin "${name}": ${cause}`);
    expect(await lading(['run', 'p.json'], { cwd })).toMatchObject({ code: 2, stderr });
  }
});

test("a package is found from the configuration's folder, and its steps are checked like the built-in ones", async () => {
  const folder = project({
    'etc/lading.yaml': { plugins: ['@team/x'], connections: { db: { type: 'x', password: 'MARKED' } } },
    'etc/node_modules/@team/x/package.json': { type: 'module', exports: { import: './x.js' } },
    'etc/node_modules/@team/x/x.js': offering(
      'x.read',
      "connection: { type: 'x', options: z.object({ password: z.string().meta({ secret: true }) }), load() {} }",
    ),
  });
  const { registry, secrets, standing } = await loadConfig('etc/lading.yaml', folder);
  expect(secrets).toEqual(['MARKED']);
  expect(standing.hidden).toContain(join(folder, 'etc/node_modules/@team/x/x.js'));
  const check = (step) => compile({ name: 'p', steps: { a: { uses: 'x.read', ...step } } }, { registry });
  expect((await check({ n: 1, where: 'id > 1', retry: 2 })).steps).toMatchObject([{ kind: 'read' }]);
  await expect(check({ n: 'one' })).rejects.toThrow(/steps\.a\.n/);
  await expect(check({ m: 1 })).rejects.toThrow('There is no key "m"');
  await expect(registry.load('read', 'x.read')).rejects.toThrow('"x.read" of the plugin "@team/x" lacks begin, read');
});

test.each([
  ['by hand', 'module.exports ='],
  ['by a compiler', "Object.defineProperty(exports, '__esModule', { value: true });\nexports.default ="],
])('a plugin may be a CommonJS module that was written %s', async (_, exporting) => {
  const code = `const { defineConnector, z } = require('lading/connector');
    ${exporting} defineConnector({ steps: { 'a.read': ${READ} } });`;
  expect((await configOf({ 'a.cjs': code })).registry.step('a.read').kind).toBe('read');
});

test("a connection's key that its schema turns into an object of a class is refused, and not emptied", async () => {
  const options = 'z.object({ url: z.string().transform((text) => new URL(text)) })';
  const folder = project({
    'a.js': offering('a.read', `connection: { type: 'a', options: ${options}, load() {} }`),
    'lading.yaml': { plugins: ['./a.js'], connections: { db: { type: 'a', url: 'https://example.invalid' } } },
  });
  await expect(loadConfig(undefined, folder)).rejects.toThrow(/connections\.db\.url: .* an instance of URL/);
});

test('steps whose code is asked for at once each get all of it', async () => {
  const files = {
    'a.ts': offering('a.read').replace('({}) }', "(await import('./code.ts')).source }"),
    'code.ts':
      'await new Promise((resolve) => setTimeout(resolve, 50));\nexport const source: object = { begin() {}, read() {} };',
  };
  const { registry } = await configOf(files, ['./a.ts']);
  const sources = await Promise.all([1, 2, 3].map(() => registry.load('read', 'a.read')));
  expect(sources.map(({ read }) => typeof read)).toEqual(['function', 'function', 'function']);
});

test('a pipeline cannot name code to load', async () => {
  const baseDir = project({ 'x.js': "throw new Error('It was loaded');" });
  const steps = { a: { uses: './x.js' } };
  await expect(compile({ name: 'p', steps }, { baseDir })).rejects.toThrow('There is no step type "./x.js"');
  await expect(compile({ name: 'p', plugins: ['./x.js'], steps }, { baseDir })).rejects.toThrow('no key "plugins"');
});

test("a plugin's batches are cast exactly to the columns that it declared, or refused", async () => {
  const source = `{
    begin: async (_, select) => select([{ name: 'n', type: { kind: 'int32' } }]).then(() => ({ state: 0, splits: [0], summary: '' })),
    async *read({ options }) {
      yield options.plain ?? batchFromText(['other', options.name].map((name) => ({ name, type: { kind: 'float64' } })), [['0', options.n]]);
    },
  }`;
  const { registry } = await configOf({ 'a.js': offering('a.read').replace('({}) }', `(${source}) }`) });
  const read = async (options) =>
    textRows((await readTable(await registry.load('read', 'a.read'), { options, connection: undefined })).batches);
  expect(await read({ name: 'n', n: '7' })).toEqual([['7']]);
  await expect(read({ name: 'n', n: '7.5' })).rejects.toThrow(/plugin "\.\/a\.js": Column "n", row 1/);
  await expect(read({ name: 'm', n: '7' })).rejects.toThrow('no column "n"');
  await expect(read({ plain: [{ n: 1 }] })).rejects.toThrow('not a batch');
});
