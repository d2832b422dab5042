import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../core/errors.ts';
import { isRunning, type ProcessId, thisProcess } from './identity.ts';

/** The names in a folder; none if it is missing. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return [];
    throw error;
  }
}

/** Adds a claim: an empty file named after its owner, which counts only while the owner runs. Returns its path. */
export function addClaim(folder: string, owner: ProcessId = thisProcess()): string {
  const path = join(folder, `${owner}.${randomBytes(4).toString('hex')}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, '');
  return path;
}

/** The paths of the claims whose owners run. Removes the others, which is safe because no name is used twice. */
export function liveClaims(folder: string): string[] {
  const live: string[] = [];
  for (const name of namesIn(folder)) {
    if (isRunning(name.split('.')[0])) live.push(join(folder, name));
    else rmSync(join(folder, name), { force: true });
  }
  return live;
}
