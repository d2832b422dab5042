/** Loads one of the bundles that scripts/bundle.mjs makes, with V8's compiled code for it from the cache. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { threadId } from 'node:worker_threads';
import { crc32 } from 'node:zlib';
import { cacheRoot } from './cache.ts';
import { packagePath } from './package-root.ts';

/** V8 compiles a function when it is first called, so the code is worth keeping only after some work. */
const WARM_AFTER_MS = 1000;

/** V8 checks neither that the code is whole nor that the source is the same. A bundle's first line is its digest. */
function sealOf(firstLine: string, code: Uint8Array): Buffer {
  return Buffer.from(`${firstLine} ${crc32(code)}\n`);
}

function readCode(path: string, firstLine: string): Buffer | undefined {
  try {
    const file = readFileSync(path);
    const start = file.indexOf('\n') + 1;
    return sealOf(firstLine, file.subarray(start)).equals(file.subarray(0, start)) ? file.subarray(start) : undefined;
  } catch {
    return undefined;
  }
}

function saveCode(path: string, firstLine: string, script: Script): void {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const [code, temporary] = [script.createCachedData(), `${path}.${process.pid}-${threadId}`];
    writeFileSync(temporary, Buffer.concat([sealOf(firstLine, code), code]));
    renameSync(temporary, path);
  } catch {
    // Where the cache cannot be written, each start compiles the bundle.
  }
}

export function loadBundle<Exports>(name: 'command' | 'thread'): Exports {
  const filename = packagePath('dist/bundles', `${name}.js`);
  const source = readFileSync(filename, 'utf8');
  const firstLine = source.slice(0, source.indexOf('\n'));
  const path = join(cacheRoot(), 'code-v1', `${name}-${crc32(filename)}-${process.version}-${process.arch}`);
  const cachedData = readCode(path, firstLine);
  const script = new Script(source, { filename, cachedData });
  if (!cachedData || script.cachedDataRejected) {
    const save = (): void => saveCode(path, firstLine, script);
    setTimeout(() => {
      save();
      process.once('exit', save);
    }, WARM_AFTER_MS).unref();
  }
  const module = { exports: {} };
  script.runInThisContext()(module, createRequire(filename), pathToFileURL(filename).href);
  return module.exports as Exports;
}
