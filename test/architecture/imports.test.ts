/** Holds the rules of docs/architecture.md, whose table of folders it reads. */

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { STEP_NAMES } from '../../src/workflows/step-names.ts';
import { project, ROOT } from '../support/cli.ts';
import { circlesIn, edgesOf, importGraph, reachedFrom } from './graph.ts';

const SOURCE = join(ROOT, 'src');
const [running, typed] = await Promise.all([importGraph(SOURCE, 'run time'), importGraph(SOURCE, 'with types')]);

const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
const FOLDERS = [...page.matchAll(/^\| `src\/(\w+)` \|/gm)].map(([, name]) => name);

const entriesOf = (folder: string) => readdirSync(join(SOURCE, folder), { withFileTypes: true });
const foldersIn = (folder: string) => entriesOf(folder).flatMap((entry) => (entry.isDirectory() ? entry.name : []));
const CONNECTORS = foldersIn('clients').filter((name) => entriesOf(`clients/${name}`).some(isDefinition));

function isDefinition({ name }) {
  return name === 'definition.ts';
}

/** The entry points, at the top of src/, rank above every folder. */
const rankOf = (file: string) => FOLDERS.indexOf(file.split('/')[0]);
const clientOf = (file: string) => /^clients\/([^/]+)\//.exec(file)?.[1];
const breaking = (isWrong: (from: string, to: string) => unknown, graph = typed) =>
  edgesOf(graph).flatMap(([from, to]) => (isWrong(from, to) ? `${from} -> ${to}` : []));

test('the page lists every folder, and imports run down its table', () => {
  expect(FOLDERS.toSorted()).toEqual(foldersIn('').sort());
  expect(breaking((from, to) => typed.has(to) && rankOf(to) < rankOf(from))).toEqual([]);
  expect(breaking((from, to) => to.startsWith('../') && !from.startsWith('cli/'))).toEqual([]);
});

test('no imports form a circle at run time', () => {
  expect(circlesIn(running)).toEqual([]);
});

test('the engine and all below it know no Temporal', () => {
  const isLow = (file: string) => rankOf(file) >= FOLDERS.indexOf('engine') && clientOf(file) !== 'temporal';
  expect(breaking((from, to) => isLow(from) && (to.startsWith('@temporalio/') || clientOf(to) === 'temporal'))).toEqual(
    [],
  );
});

test('the engine and the kit know no connector, and no connector knows another', () => {
  const isConnector = (file: string) => CONNECTORS.includes(clientOf(file)!);
  const core = [...typed.keys()].filter((file) => /^(engine|clients\/kit)\//.test(file));
  expect(reachedFrom(typed, ...core).filter(isConnector)).toEqual([]);
  expect(breaking((from, to) => isConnector(from) && isConnector(to) && clientOf(from) !== clientOf(to))).toEqual([]);
});

test("outside the connectors, only their script APIs and the old pipelines' one exception name a connector's step", () => {
  const named = new RegExp(
    `^(?! *(/?\\*|//)).*['\`](${STEP_NAMES.filter((uses) => uses.includes('.')).join('|')})['\`]`,
    'm',
  );
  const naming = [...typed.keys()].filter(
    (file) => !/^(clients|api\/sessions)\//.test(file) && named.test(readFileSync(join(SOURCE, file), 'utf8')),
  );
  expect(naming.sort()).toEqual(['pipeline/compiled.ts', 'workflows/hive-session.ts', 'workflows/step-names.ts']);
});

test("workflows, the driver and `core` are safe in Temporal's sandbox", () => {
  const packagesOf = (pattern: RegExp) =>
    reachedFrom(running, ...[...running.keys()].filter((file) => pattern.test(file))).filter(
      (target) => !running.has(target),
    );
  expect(packagesOf(/^workflow(\.ts|s\/)/).sort()).toEqual([
    '@temporalio/common',
    '@temporalio/workflow',
    'fastest-levenshtein',
  ]);
  expect(packagesOf(/^engine\/driver\//)).toEqual([]);
  expect(packagesOf(/^core\//).sort()).toEqual(['fastest-levenshtein', 'p-limit', 'zod']);
});

test.each(CONNECTORS)('%s has the skeleton of a connector', (name) => {
  const files = entriesOf(`clients/${name}`).flatMap((entry) => (entry.isFile() ? entry.name : []));
  const skeleton = /^(definition|options|source|sink|command|admin|errors|type-map)\.ts$/;
  expect(files.filter((file) => !skeleton.test(file))).toEqual([]);
  const definition = `clients/${name}/definition.ts`;
  expect(breaking((from, to) => to === definition && clientOf(from) === name)).toEqual([]);
});

test('the graph shows a circle, also through `import()`, and an import of a type', async () => {
  const folder = project({
    'a.ts': "export const load = () => import('./b.ts');\nexport type A = 1;",
    'b.ts': "export { load } from './a.ts';",
    'c.ts': "import type {\n  A,\n} from './a.ts';\nexport type C = A;",
  });
  const graph = await importGraph(folder, 'run time');
  expect(circlesIn(graph)).toHaveLength(1);
  expect([graph.get('c.ts'), (await importGraph(folder, 'with types')).get('c.ts')]).toEqual([[], ['a.ts']]);
});
