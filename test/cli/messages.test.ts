import { spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporalEnv, unique } from '../runs/support.ts';
import { lading, project, ROOT, writeFiles } from '../support/cli.ts';

const steps = { one: { uses: 'sql', query: 'select 1 as n' } };

test.each([
  [['schedule'], /Commands:\n +apply/],
  [['schedule', 'lst'], /Did you mean list/],
  [['runs', 'shwo', 'x'], /no command "runs shwo". Did you mean "show"/],
  [['runs', 'show'], /See "lading runs show --help"/],
  [['query', 'select 1', '-o', 'delimiter'], /name=value/],
])('%j points to what was meant', async (args, message) => {
  expect(await lading(args, { cwd: project() })).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

test('a failed run suggests a retry with its own configuration, and a report needs a folder that exists', async () => {
  const failing = {
    name: 'p',
    steps: {
      ...steps,
      save: { uses: 'file.write', from: 'one', path: 'out.csv' },
      rows: { uses: 'file.read', path: 'none.csv', needs: 'save' },
    },
  };
  const options = { cwd: project({ 'p.json': failing, 'my config.yaml': {} }), env: await temporalEnv() };
  const id = unique('run');
  const { stderr } = await lading(['run', 'p.json', '--worker', '--id', id, '--config', 'my config.yaml'], options);
  expect(stderr).toContain(`lading runs retry ${id} --config 'my config.yaml'\n`);
  expect(await lading(['runs', 'show', id, '--html', 'none/report.html'], options)).toMatchObject({
    code: 2,
    stderr: 'Cannot write none/report.html: its folder does not exist. Name another file.\n',
  });
  expect(await lading(['runs', '--limit', '1'], options)).toMatchObject({ code: 0 });
});

test('a run that is left to workers says so when there is none', async () => {
  const cwd = project({ 'p.json': { name: 'p', schedule: { cron: '0 0 1 1 *' }, steps } });
  const warned = { code: 0, stderr: expect.stringContaining('No worker listens on task queue "nights"') };
  expect(await lading(['run', 'p.json', '--no-wait', '--task-queue', 'nights'], { cwd })).toMatchObject(warned);
  expect(await lading(['schedule', 'apply', 'p.json', '--task-queue', 'nights'], { cwd })).toMatchObject(warned);
  expect(await lading(['schedule', 'trigger', 'p'], { cwd })).toMatchObject(warned);
});

test('a run that committed nothing suggests no retry', async () => {
  const save = { uses: 'file.write', from: 'one', path: 'there.csv' };
  const cwd = project({ 'p.json': { name: 'p', steps: { ...steps, save } }, 'there.csv': 'n\n0\n' });
  const { code, stderr } = await lading(['run', 'p.json', '--worker'], { cwd, env: await temporalEnv() });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/exists.*\nRun \S+ failed\.\n$/s)]);
});

test("a missing connection points to the sandbox's configuration, if there is one", async () => {
  const pipeline = { name: 'p', steps: { rows: { uses: 'hive.read', connection: 'hive', table: 't' } } };
  const cwd = project({ 'p.json': pipeline });
  expect((await lading(['validate', 'p.json'], { cwd })).stderr).not.toContain('sandbox');
  writeFiles(cwd, { '.lading/sandbox.yaml': {} });
  for (const args of [
    ['run', 'p.json'],
    ['query', '--connection', 'hive', 'select 1'],
  ])
    expect((await lading(args, { cwd })).stderr).toContain('add --config .lading/sandbox.yaml');
});

test.runIf(process.platform === 'linux')('output that cannot be written is one line and exit code 1', async () => {
  const full = openSync('/dev/full', 'w');
  const { status, stderr } = spawnSync(
    process.execPath,
    [join(ROOT, 'dist/src/cli/main.js'), 'runs', 'list', '--json'],
    {
      cwd: project(),
      env: { ...process.env, ...(await temporalEnv()) },
      stdio: ['ignore', full, 'pipe'],
      encoding: 'utf8',
    },
  );
  closeSync(full);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^Cannot write the output: .*no space left.*\n$/)]);
});

test('a no-break space in YAML is named, with its place', async () => {
  const cwd = project({ 'p.yaml': 'name: p\nsteps:\n  one:\n    uses:\u00a0sql\n    query: select 1\n' });
  expect((await lading(['validate', 'p.yaml'], { cwd })).stderr).toMatch(/^p.yaml:4:10: .*no-break space/);
});
