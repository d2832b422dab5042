import { existsSync, lstatSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { dataFolder } from '../../sandbox/data-folder.ts';
import { Sandbox } from '../../sandbox/sandbox.ts';
import { openStore, storageSettings } from '../../src/storage/stores.ts';
import { isListening, isRunning } from '../../src/system/index.ts';
import { lading, project, startLading, until } from '../support/cli.ts';

function folderWithSandbox(files = {}) {
  const cwd = project(files);
  const sandbox = new Sandbox(join(cwd, '.lading/sandbox'));
  onTestFinished(
    async () => void (await Promise.all([sandbox.down('azurite'), sandbox.down('hive'), sandbox.down('temporal')])),
  );
  return { cwd, sandbox };
}

test('up leaves a server running and writes its settings, and down stops it', async () => {
  const { cwd } = folderWithSandbox();
  const config = join(cwd, '.lading/sandbox.yaml');
  expect(await lading(['sandbox', 'up', 'azurite'], { cwd })).toMatchObject({ code: 0 });
  const store = await openStore(
    'wasb://data@lading/',
    storageSettings.parse(parse(readFileSync(config, 'utf8')).storage),
  );
  expect(await store.write('a', 'works')).toBe(true);
  expect(statSync(config).mode & 0o077).toBe(0);

  const { json } = await lading(['sandbox', 'status', 'azurite', 'hive', '--json'], { cwd });
  expect(json).toMatchObject({ azurite: { status: 'up' }, hive: { status: 'down' } });
  expect((await lading(['sandbox', 'down'], { cwd })).stdout).toBe('Stopped azurite.\n');
  expect(await isListening(Number(new URL(json.azurite.address).port))).toBe(false);
  expect(existsSync(config)).toBe(false);
});

test('up names the command that stops the servers of another folder', async () => {
  const cwd = project();
  onTestFinished(async () => void (await new Sandbox(join(cwd, 'my box')).down('azurite')));
  expect((await lading(['sandbox', 'up', 'azurite', '--folder', 'my box'], { cwd })).stdout).toContain(
    "--config 'my box.yaml', and stop them with `lading sandbox down --folder 'my box'`",
  );
  expect((await lading(['sandbox', 'down', '--folder', 'my box'], { cwd })).stdout).toBe('Stopped azurite.\n');
});

test('down --delete says what it deleted, and leaves no link in the temporary folder', async () => {
  const { cwd, sandbox } = folderWithSandbox();
  const link = await dataFolder(sandbox.service('hive').folder);
  expect(lstatSync(link).isSymbolicLink()).toBe(true);
  expect((await lading(['sandbox', 'down', 'hive', '--delete'], { cwd })).stdout).toContain(
    'Deleted the data of hive.',
  );
  expect(lstatSync(link, { throwIfNoEntry: false })).toBeUndefined();
  expect(existsSync(sandbox.service('hive').folder)).toBe(false);
});

test('Ctrl-C during a start leaves nothing running', async () => {
  const { cwd, sandbox } = folderWithSandbox();
  const { child, done } = startLading(['sandbox', 'up', 'azurite'], { cwd });
  const { id } = await until('Azurite is starting', () => sandbox.service('azurite').members()[0]);
  child.kill('SIGINT');
  expect((await done).code).toBe(130);
  expect(isRunning(id)).toBe(false);
});

test('a wrong name gets the nearest right one', async () => {
  expect(await lading(['sandbox', 'up', 'hvie'], { cwd: project() })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean "hive"?'),
  });
});

test.each([
  ['no Java', {}, 'java was not found. Install JDK 17'],
  ['a Java that is too new', { java: 'openjdk 25.0.1 2025-10-21' }, 'is Java 25'],
  ['no Maven', { java: 'openjdk 17.0.15 2025-04-15' }, 'mvn was not found. Install Maven'],
])('with %s, up says what to install and starts nothing', async (_, programs, words) => {
  const { cwd, sandbox } = folderWithSandbox();
  for (const [name, prints] of Object.entries(programs))
    writeFileSync(join(cwd, name), `#!/bin/sh\necho ${prints}\n`, { mode: 0o755 });
  const env = { PATH: cwd, JAVA_HOME: undefined, LADING_CACHE: cwd };
  const { code, stderr } = await lading(['sandbox', 'up', 'hive', 'azurite'], { cwd, env });
  expect([code, stderr]).toEqual([1, expect.stringContaining(words)]);
  expect(sandbox.service('azurite').isAnyRunning()).toBe(false);
});
