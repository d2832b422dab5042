import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { NOT_FOUND, readText, type Store } from '../../src/storage/store.ts';

const sha = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest('hex');

/** What every store promises. `open` gives an unused folder. */
export function storeContract(name: string, open: () => Promise<Store>) {
  describe(`${name} store`, () => {
    let root: Store;
    let store: Store;
    beforeAll(async () => {
      root = await open();
    });
    beforeEach(() => {
      store = root.at(randomUUID());
    });
    afterAll(() => root.remove(''));
    const files = async (path = '') => (await store.list(path, { recursive: true })).map((entry) => entry.path);

    test('writes, replaces, reads and describes a file', async () => {
      expect(await store.write('a/b.txt', 'first')).toBe(true);
      await store.write('a/b.txt', [Buffer.from('Zürich '), new Uint8Array(0), Buffer.from('日本')]);
      expect(await readText(store, 'a/b.txt')).toBe('Zürich 日本');
      const entry = await store.stat('a/b.txt');
      expect(entry).toMatchObject({ path: 'a/b.txt', kind: 'file', size: 14 });
      expect(Math.abs(entry!.modifiedMs - Date.now())).toBeLessThan(600_000);
      expect(await store.stat('a')).toMatchObject({ kind: 'folder' });
      expect(await readText(store.at('a/b.txt'), '')).toBe('Zürich 日本');
      expect(store.at('a').address('b.txt')).toBe(`${store.address()}/a/b.txt`);
    });

    test('keeps an empty file', async () => {
      await store.write('empty', []);
      expect(await store.stat('empty')).toMatchObject({ kind: 'file', size: 0 });
      expect(await store.read('empty')).toHaveLength(0);
    });

    test('reads ranges, and fails on one past the end', async () => {
      await store.write('f', '0123456789');
      const text = async (options) => Buffer.from(await store.read('f', options)).toString();
      expect(await text({ offset: 3, length: 4 })).toBe('3456');
      expect(await text({ offset: 7 })).toBe('789');
      expect(await text({ offset: 4, length: 0 })).toBe('');
      expect(await text({ offset: 10 })).toBe('');
      await expect(text({ offset: 8, length: 3 })).rejects.toMatchObject({ kind: 'BadData' });
      await expect(text({ offset: 20, length: 1 })).rejects.toMatchObject({ kind: 'BadData' });
    });

    test('streams a file of several blocks from a producer that reuses its buffer', async () => {
      const whole = randomBytes(17 * 2 ** 20 + 5);
      async function* chunks() {
        const buffer = Buffer.alloc(1_000_003);
        for (let at = 0; at < whole.length; at += buffer.length) yield buffer.subarray(0, whole.copy(buffer, 0, at));
      }
      await store.write('big', chunks());
      const pieces = [];
      for await (const piece of store.stream('big')) pieces.push(piece);
      expect(pieces.length).toBeGreaterThan(2);
      expect(sha(Buffer.concat(pieces))).toBe(sha(whole));
      expect(sha(await store.read('big', { offset: 7, length: 9e6 }))).toBe(sha(whole.subarray(7, 9e6 + 7)));
    });

    test('leaves the old file when the content fails half way', async () => {
      await store.write('f', 'old');
      const failure = new Error('the producer failed');
      async function* failing() {
        yield Buffer.alloc(9 * 2 ** 20);
        throw failure;
      }
      await expect(store.write('f', failing())).rejects.toBe(failure);
      expect(await readText(store, 'f')).toBe('old');
      expect(await files()).toEqual(['f']);
    });

    test('writes nothing once it is cancelled', async () => {
      const controller = new AbortController();
      async function* cancelling() {
        yield Buffer.from('a');
        controller.abort();
        yield Buffer.from('b');
      }
      await expect(store.write('f', cancelling(), controller)).rejects.toMatchObject({ name: 'AbortError' });
      expect(await store.stat('f')).toBeUndefined();
    });

    test('lets exactly one of several ifAbsent writers win', async () => {
      const writers = ['0', '1', '2', '3', '4', '5'];
      const won = await Promise.all(writers.map((writer) => store.write('marker', writer, { ifAbsent: true })));
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(await store.write('marker', 'late', { ifAbsent: true })).toBe(false);
      expect(await readText(store, 'marker')).toBe(writers[won.indexOf(true)]);
      expect(await files()).toEqual(['marker']);
    });

    test('lists in order, with empty folders, and without a neighbour whose name starts the same', async () => {
      await Promise.all(['d/z', 'd/sub/y', 'd/a', 'd2/x'].map((path) => store.write(path, path)));
      await store.makeFolder('d/empty');
      await store.makeFolder('d/sub');
      const entries = await store.list('d');
      expect(entries.map(({ path, kind }) => `${kind} ${path}`)).toEqual([
        'file d/a',
        'folder d/empty',
        'folder d/sub',
        'file d/z',
      ]);
      for (const { modifiedMs } of entries) expect(Date.now() - modifiedMs).toBeLessThan(600_000);
      expect(await files('d')).toEqual(['d/a', 'd/sub/y', 'd/z']);
      expect(await store.list('d/a')).toEqual([]);
      await store.remove('d');
      expect((await store.list('')).map(({ path }) => path)).toEqual(['d2']);
    });

    test('keeps awkward names as they are', async () => {
      const names = ['a b', 'a+b', 'k=50%25', '100%', 'q?x#y&z', "it's;[1]{2}*", 'é日本'].map(
        (text) => `${text}/${text}.x`,
      );
      await Promise.all(names.map((path) => store.write(path, path)));
      expect(await files()).toEqual(names.toSorted());
      await Promise.all(names.map((path) => store.rename(path, `moved/${path}`)));
      expect(await Promise.all(names.map((path) => readText(store, `moved/${path}`)))).toEqual(names);
    });

    test('moves files over files, and folders to free names only', async () => {
      await Promise.all(['a', 'b', 'd/1', 'd/e/2', 'taken/3'].map((path) => store.write(path, path)));
      await store.makeFolder('d/empty');
      await store.rename('a', 'b');
      await store.rename('d', 'new/place');
      await expect(store.rename('new/place', 'taken')).rejects.toMatchObject({ kind: 'Permanent' });
      await expect(store.rename('b', 'taken')).rejects.toMatchObject({ kind: 'Permanent' });
      await expect(store.rename('new', 'new/inside')).rejects.toThrow('Cannot move');
      expect(await files()).toEqual(['b', 'new/place/1', 'new/place/e/2', 'taken/3']);
      expect(await readText(store, 'b')).toBe('a');
      expect(await store.stat('new/place/empty')).toMatchObject({ kind: 'folder' });
      expect(await store.stat('d')).toBeUndefined();
    });

    test('does not take a folder for a file', async () => {
      await store.makeFolder('d');
      await store.write('f', 'kept');
      await expect(store.read('d')).rejects.toThrow('it is a folder');
      await expect(store.write('d', 'x')).rejects.toThrow('it is a folder');
      await expect(store.makeFolder('f')).rejects.toMatchObject({ kind: 'Permanent' });
      expect(await store.stat('f/below')).toBeUndefined();
      expect(await readText(store, 'f')).toBe('kept');
    });

    test('reports what is missing', async () => {
      expect(await store.stat('none')).toBeUndefined();
      expect(await store.list('none')).toEqual([]);
      await store.remove('none');
      const missing = { kind: 'Permanent', code: NOT_FOUND, message: expect.stringContaining(store.address('none')) };
      await expect(store.read('none')).rejects.toMatchObject(missing);
      await expect(store.rename('none', 'other')).rejects.toMatchObject(missing);
    });

    test('refuses a path that leaves it', async () => {
      await expect(store.write('../out', 'x')).rejects.toMatchObject({ kind: 'Invalid' });
      await expect(store.remove('a/../..')).rejects.toMatchObject({ kind: 'Invalid' });
    });
  });
}
