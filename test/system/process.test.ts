import { spawn } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { stopProcess } from '../../src/system/identity.ts';
import { cached, cacheRoot, identify, isRunning, pidOf, Service, withLock } from '../../src/system/index.ts';
import { script } from '../sandbox/script.ts';
import { project, until } from '../support/cli.ts';

const IDLE = ['-e', 'setInterval(() => {}, 1000)'];
const HOLD = `console.log('holding'); await new Promise(() => setInterval(() => {}, 1000));`;
const withHelpers = (code: string, cwd: string) => script('src/system/index.js', code, cwd);

test('a process that reuses a recorded pid is left alone', async () => {
  const child = spawn(process.execPath, IDLE, { detached: true });
  onTestFinished(() => void child.kill('SIGKILL'));
  const id = identify(child.pid!)!;
  await stopProcess(`${child.pid}-earlier`, 0);
  expect(isRunning(id)).toBe(true);
  await stopProcess(id, 1000);
  expect(isRunning(id)).toBe(false);
});

describe('a lock', () => {
  test('admits one holder at a time across processes', async () => {
    const folder = project({ count: '0' });
    const code = `const fs = await import('node:fs/promises');
      const add = async () => fs.writeFile('count', String(Number(await fs.readFile('count', 'utf8')) + 1));
      await Promise.all(Array.from({ length: 15 }, () => lib.withLock('lock', add)));`;
    await Promise.all([1, 2, 3].map(() => withHelpers(code, folder).done));
    expect(readFileSync(join(folder, 'count'), 'utf8')).toBe('45');
  });

  test('holds while its holder lives, and not after it is killed', async () => {
    const folder = project();
    const holder = withHelpers(`await lib.withLock('lock', async () => { ${HOLD} })`, folder);
    await until('the lock is held', () => holder.output().includes('holding'));
    const enter = (signal?) => withLock(join(folder, 'lock'), async () => 'entered', signal);
    await expect(enter(AbortSignal.timeout(100))).rejects.toMatchObject({ name: 'TimeoutError' });
    holder.child.kill('SIGKILL');
    expect(await enter()).toBe('entered');
  });
});

describe('the cache', () => {
  test('fills an entry once, and again after a fill that was killed', async () => {
    const root = project();
    const code = `await lib.cached('entry', async () => { (await import('node:fs')).writeFileSync('entry/half', ''); ${HOLD} }, { root: '.' })`;
    const killed = withHelpers(code, root);
    await until('the fill has begun', () => killed.output().includes('holding'));
    killed.child.kill('SIGKILL');
    let fills = 0;
    const fill = async (folder) => writeFileSync(join(folder, 'whole'), String(await sleep(20, ++fills)));
    await Promise.all([1, 2, 3].map(() => cached('entry', fill, { root })));
    expect(fills).toBe(1);
    expect(existsSync(join(root, 'entry/half'))).toBe(false);
  });

  test('is where LADING_CACHE says', () => {
    expect(cacheRoot({ LADING_CACHE: '/a b', XDG_CACHE_HOME: '/x' })).toBe('/a b');
    expect(cacheRoot({ XDG_CACHE_HOME: '/x' })).toBe('/x/lading');
  });
});

describe('a service', () => {
  function idleService(folder = project()) {
    const service = new Service<string>(folder);
    onTestFinished(async () => void (await service.stop()));
    const start = async () => {
      await service.launch('idle', process.execPath, IDLE);
      return service.members()[0].id;
    };
    return { service, start };
  }

  test('starts once for users that come at once, and stops with the last', async () => {
    const { service, start } = idleService();
    const [a, b] = await Promise.all([service.use(start), service.use(start)]);
    expect([a.started, b.started].sort()).toEqual([false, true]);
    await a.release();
    expect(isRunning(b.settings)).toBe(true);
    await b.release();
    expect(isRunning(b.settings)).toBe(false);
  });

  test('that is kept outlives its users, and starts again if it dies', async () => {
    const { service, start } = idleService();
    const first = await service.use(start, { keep: true });
    await first.release();
    await (await service.use(start)).release();
    expect(isRunning(first.settings)).toBe(true);
    process.kill(pidOf(first.settings), 'SIGKILL');
    await until('it is seen to be down', () => service.settings() === undefined);
    expect((await service.use(start)).started).toBe(true);
  });

  test('whose start is killed half way leaves nothing, even if it was to be kept', async () => {
    const { service } = idleService();
    const code = `const service = new lib.Service('.');
      await service.use(async () => { await service.launch('idle', process.execPath, ${JSON.stringify(IDLE)}); ${HOLD} }, { keep: true })`;
    const starter = withHelpers(code, service.folder);
    await until('the start is half done', () => starter.output().includes('holding'));
    const [{ id }] = service.members();
    expect(isRunning(id)).toBe(true);
    starter.child.kill('SIGKILL');
    await until('the process has ended', () => !isRunning(id));
  });

  test('whose program fails gives the end of its log, and ends the others', async () => {
    const { service, start } = idleService();
    let idle = '';
    const failing = service.use(async () => {
      idle = await start();
      await service.launch('broken', process.execPath, [
        '-e',
        'console.log("port in use\\n\\tat a.Frame"); process.exit(1)',
      ]);
      await service.waitUntil('broken', () => false, { everyMs: 10 });
      return '';
    });
    await expect(failing).rejects.toThrow(/^broken ended while it was starting.*broken\.log:\n {2}port in use$/);
    expect(isRunning(idle)).toBe(false);
  });

  test('stops when its folder is deleted', async () => {
    const { service, start } = idleService();
    const { settings } = await service.use(start);
    expect(isRunning(settings)).toBe(true);
    rmSync(service.folder, { recursive: true });
    await until('the process has ended', () => !isRunning(settings), 30_000);
  });
});
