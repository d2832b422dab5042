import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { linesOf, temporalEnv } from '../runs/support.ts';
import { project, ROOT, startNode } from '../support/cli.ts';
import { copyCheckout } from './support.ts';

test('a new connector is one folder, and its name in the registry', async () => {
  const steps = {
    numbers: { uses: 'sequence.read', count: 250_000, where: 'n % 2 = 1' },
    total: { uses: 'sql', query: 'select count(*) as count, sum(n) as sum from numbers' },
    save: { uses: 'file.write', from: 'total', path: 'total.csv' },
  };
  const cwd = project({ 'odd.yaml': { name: 'odd', steps } });
  copyCheckout(cwd);
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  cpSync(join(cwd, 'examples/connector'), join(cwd, 'src/clients/sequence'), { recursive: true });
  const registry = join(cwd, 'src/clients/built-in.ts');
  const listed = readFileSync(registry, 'utf8').replace('connectors = [', 'connectors = [sequence, ');
  writeFileSync(registry, `import { sequence } from './sequence/definition.ts';\n${listed}`);

  const checked = await startNode(['node_modules/typescript/bin/tsc', '--noEmit', '--incremental', 'false'], { cwd })
    .done;
  expect(checked).toMatchObject({ code: 0, stdout: '' });
  expect(await startNode(['scripts/build.mjs'], { cwd }).done).toMatchObject({ code: 0 });
  const env = await temporalEnv();
  const { json } = await startNode(['dist/src/cli/main.js', 'run', 'odd.yaml', '--worker', '--json'], { cwd, env })
    .done;
  expect(json).toMatchObject({ status: 'completed' });
  expect(linesOf(cwd, 'total.csv')).toEqual([`125000,${125_000 ** 2}`]);
});
