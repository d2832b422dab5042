import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { Stager } from '../../../src/clients/files/write/stage.ts';
import { openTarget } from '../../../src/clients/files/write/target.ts';
import { LadingError } from '../../../src/core/errors.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { LocalStore } from '../../../src/storage/local-store.ts';
import { project } from '../../support/cli.ts';
import { table } from '../../support/rows.ts';
import { read, tree, write, writeOptions } from './support.ts';

afterEach(() => vi.restoreAllMocks());

const rows = (...ids: number[]) =>
  table(
    { id: 'int', k: 'int' },
    ids.map((id) => [id, id % 2]),
  );
const ids = async (folder: string, path: string) =>
  (await read(folder, { path })).rows
    .map(([id]) => id)
    .sort()
    .join('');

/** Lets `count` changes to the destination through, and fails all later ones, as if the process had died. */
function dieAfter(folder: string, count: number) {
  let left = count;
  for (const method of ['write', 'rename', 'remove'] as const) {
    const real = LocalStore.prototype[method] as any;
    vi.spyOn(LocalStore.prototype, method).mockImplementation(async function (this: LocalStore, ...args: any[]) {
      if (this.address().startsWith(folder) && left-- <= 0) throw new LadingError('Transient', 'dead');
      return real.apply(this, args);
    } as any);
  }
}

test.each([
  [{ path: 't', format: 'csv', partitionBy: 'k', mode: 'overwrite' }, '34'],
  [{ path: 't.csv', mode: 'append' }, '1234'],
])('after a crash at any point of %j, readers see all or nothing, and a retry writes once', async (options, after) => {
  const seen = new Set();
  for (let count = 0, finished = false; !finished; count++) {
    const folder = project();
    await write(folder, options, rows(1, 2));
    dieAfter(folder, count);
    finished = await write(folder, options, rows(3, 4), { key: 'k' }).then(
      () => true,
      () => false,
    );
    vi.restoreAllMocks();
    seen.add(await ids(folder, options.path));
    if (options.path === 't') expect(['1', '3']).toContain(await ids(folder, 't/k=1'));
    await write(folder, options, rows(3, 4), { key: 'k' });
    expect(await ids(folder, options.path)).toBe(after);
  }
  expect([...seen]).toEqual(['12', after]);
});

test('a commit that lost a staged file is undone', async () => {
  const folder = project();
  const options = { path: 't', format: 'csv', partitionBy: 'k', mode: 'overwrite' };
  await write(folder, options, rows(1, 2));
  dieAfter(folder, 5);
  await expect(write(folder, options, rows(3, 4))).rejects.toThrow('dead');
  vi.restoreAllMocks();
  expect(await ids(folder, 't')).toBe('34');
  rmSync(join(folder, tree(folder).find((path) => /staged-.*part/.test(path))!));
  expect(await ids(folder, 't')).toBe('12');
  await write(folder, { ...options, mode: 'append' }, rows(5));
  expect([await ids(folder, 't'), tree(folder).filter((path) => path.endsWith('.csv')).length]).toEqual(['125', 3]);
});

test('a file of the same size is not taken for the staged one that was lost', async () => {
  const folder = project();
  const options = { path: 't.csv', mode: 'overwrite' };
  await write(folder, options, rows(1, 2));
  dieAfter(folder, 2);
  await expect(write(folder, options, rows(3, 4), { key: 'k' })).rejects.toThrow('dead');
  vi.restoreAllMocks();
  expect(readFileSync(join(folder, '.t.csv.lading/commit-000000000003'), 'utf8')).toContain('"pending"');
  rmSync(join(folder, tree(folder).find((path) => /staged-.*part/.test(path))!));
  await write(folder, options, rows(3, 4), { key: 'k' });
  expect(await ids(folder, 't.csv')).toBe('34');
});

test('a staged file that changed is not committed', async () => {
  const folder = project();
  const options = { path: 't', format: 'csv', mode: 'append' };
  await write(folder, options, rows(1, 2));
  const real = LocalStore.prototype.write;
  vi.spyOn(LocalStore.prototype, 'write').mockImplementation(async function (this: LocalStore, path, ...rest) {
    const written = await real.call(this, path, ...rest);
    const file = this.localPath(path);
    if (/staged-/.test(path)) writeFileSync(file, readFileSync(file, 'utf8').replace('3', '7'));
    return written;
  });
  await expect(write(folder, options, rows(3, 4))).rejects.toThrow('were removed or changed before its commit');
  expect(await ids(folder, 't')).toBe('12');
});

test('the clean-up removes a log entry that a killed writer never finished', async () => {
  const draft = 't/_lading/.commit-000000000001.0123456789ab.tmp';
  const folder = project({ [draft]: '{' });
  await write(folder, { path: 't', mode: 'append' }, rows(1));
  expect(tree(folder)).not.toContain(draft);
});

test.each(['t', 't.csv'])('racing writers to %s each land once, and the log stays small', async (path) => {
  const folder = project();
  await Promise.all(
    [1, 2, 3, 4, 5, 1, 2].map((id) =>
      write(folder, { path, format: 'csv', mode: 'append' }, rows(id), { key: `k${id}` }),
    ),
  );
  expect(await ids(folder, path)).toBe('12345');
  expect(tree(folder).filter((name) => /staged/.test(name))).toEqual([]);
  expect(tree(folder).filter((name) => /commit-/.test(name)).length).toBeLessThan(8);
  const creating = await Promise.allSettled([1, 2, 3].map((id) => write(folder, { path: `new-${path}` }, rows(id))));
  expect(creating.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
});

test('partitions are written out when their rows fill the buffer', async () => {
  await withContext({ baseDir: project() }, async (context) => {
    const batch = rows(1, 2, 3);
    const request: any = { options: writeOptions({ path: 't', format: 'csv' }), context, schema: batch.schema };
    const stager = new Stager(request, await openTarget(request), 0);
    await stager.writePartitions(['k'], batch.schema.slice(0, 1), { firstRow: 0, batches: [batch, batch] } as any, 1);
    expect([stager.rows, stager.moves.length]).toEqual([6, 4]);
  });
});
