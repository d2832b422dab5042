import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { temporalEnv } from '../runs/support.ts';
import { demoOutput, expectWholeChain } from '../sandbox/demo.ts';
import { project, ROOT, startNode, writeFiles } from '../support/cli.ts';
import { install, run } from './npm.ts';
import { copyCheckout, entryPoints, manifest, typeErrors } from './support.ts';

const COMMAND = 'node_modules/.bin/lading';
const CURRENT_NODE = `node-${process.platform}-${process.arch}`;
const TOTALS = 'customer,total\nnorth,20.00\nsouth,250.00\n';

async function starterTotals(cwd: string): Promise<string> {
  await run(cwd, COMMAND, 'init');
  await run(cwd, COMMAND, 'run', 'pipeline.yaml');
  return run(cwd, COMMAND, 'query', '--csv', "from 'out/totals.parquet'");
}

const cwd = mkdtempSync(join(tmpdir(), 'lading user '));
const givenNode = process.env.LADING_TEST_NODE;
const nodes = {
  'this Node': process.execPath,
  'Node 24': givenNode ?? join(cwd, 'node_modules', CURRENT_NODE, 'bin/node'),
};

beforeAll(async () => {
  // The checkout is built already, and other tests are running on that build.
  await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', cwd);
  await install(cwd, `./lading-${manifest.version}.tgz`, ...(givenNode ? [] : [`${CURRENT_NODE}@24`]));
});
afterAll(() => rmSync(cwd, { recursive: true, force: true }));

test('`lading init` writes a project that runs, and replaces no file', async () => {
  expect(await starterTotals(cwd)).toBe(TOTALS);
  expect(readFileSync(join(cwd, '.gitignore'), 'utf8')).toBe('.lading/\n');
  writeFiles(cwd, { 'other/pipeline.yaml': 'mine' });
  await expect(run(cwd, COMMAND, 'init', 'other')).rejects.toMatchObject({ code: 2 });
  expect(existsSync(join(cwd, 'other/lading.yaml'))).toBe(false);
});

test('every entry point has its types', async () => {
  cpSync(join(cwd, 'node_modules/lading/examples'), join(cwd, 'examples'), { recursive: true });
  const imports = entryPoints.map(([name], i) => `export * as entry${i} from '${name}';`).join('\n');
  const wrong =
    "import { definePipeline } from 'lading';\ndefinePipeline({ name: 'p', steps: { a: { uses: 'sql' } } });";
  writeFiles(cwd, { 'imports.ts': imports, 'wrong.ts': wrong });
  expect(await typeErrors(cwd, ['imports.ts', 'examples/own-workflow', 'examples/task'])).toBe('');
  expect(await typeErrors(cwd, ['wrong.ts'])).toContain("'query' is missing");
});

test.each(Object.entries(nodes))('on %s, all imports, and the main job runs', { timeout: 900_000 }, async (_, node) => {
  const imports = entryPoints.map(([name]) => `import '${name}';`).join('');
  expect(await run(cwd, node, '--input-type=module', '--eval', `${imports} console.log('ok')`)).toBe('ok\n');
  // Both use one folder, so the second finds the tables of the first.
  const outcome = await startNode([COMMAND, 'sandbox', 'demo'], { cwd, node }).done;
  expectWholeChain(demoOutput(outcome, cwd));
});

test("a user's workflow bundles and runs, with one copy of the Temporal SDK", async () => {
  const copies = await run(cwd, 'npm', 'ls', '--all', '--parseable', '@temporalio/workflow', '@temporalio/common');
  expect(copies.trim().split('\n')).toHaveLength(2);
  cpSync(join(cwd, 'node_modules/lading/examples'), join(cwd, 'examples'), { recursive: true });
  const options = { cwd: join(cwd, 'examples'), env: await temporalEnv(), node: nodes['Node 24'] };
  const { json } = await startNode(['own-workflow/main.ts'], options).done;
  expect(json).toEqual({ paid: 3, refunded: 1 });
});

test('it installs from a git URL', { timeout: 900_000 }, async () => {
  const [clone, user] = [project(), project()];
  copyCheckout(clone);
  await run(clone, 'git', 'init', '--quiet');
  await run(clone, 'git', 'add', '.');
  await run(
    clone,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '--quiet',
    '-m',
    'Test',
  );
  await install(user, `git+${pathToFileURL(clone)}`);
  expect(await starterTotals(user)).toBe(TOTALS);
});
