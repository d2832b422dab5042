/** A private copy of the build, which later builds leave alone, and which may be broken on purpose. */
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/system/index.ts';

export function copyBuild(folder: string) {
  for (const name of ['dist', 'package.json']) cpSync(packagePath(name), join(folder, name), { recursive: true });
  cpSync(packagePath('test/faults/tap.cjs'), join(folder, 'tap.cjs'));
  symlinkSync(packagePath('node_modules'), join(folder, 'node_modules'));
  return folder;
}

/**
 * Gives each attempt a commit key of its own, so that no retry finds an earlier commit. Kusto also finds its staged
 * extents by the key, so there it lasts for one pass through the step.
 */
export function turnOffCommitKey(build: string) {
  const path = join(build, 'dist/bundles/thread.js');
  const code = readFileSync(path, 'utf8');
  const key = "job.call.uses === 'kusto.write' ? job.context.id : job.context.attempt.padEnd(32, '0')";
  const patched = code.replace(/return\s*\{\s*\.\.\.facts,/, `$& commitKey: ${key},`);
  if (patched === code) throw new Error(`${path} has changed, so the commit key cannot be turned off`);
  // The first line names the bundle in the cache of compiled code.
  writeFileSync(path, patched.replace('\n', ' patched\n'));
}
