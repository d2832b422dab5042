/** The place that both the worker and Hive reach. */

import { LadingError } from '../../../core/errors.ts';
import { STEP_ID } from '../../../core/ids.ts';
import type { Store } from '../../../storage/store.ts';
import type { Context, Leftover } from '../../kit/contract.ts';
import type { HiveConnection } from '../options.ts';

export async function openStaging({ staging }: HiveConnection, context: Context): Promise<Store> {
  if (staging === undefined) {
    const fix = 'Set staging to a folder or address that both the worker and Hive can reach.';
    throw new LadingError('Invalid', `The Hive connection has no staging. ${fix}`);
  }
  const store = await context.openStore(staging);
  const hidden = /[\\/]([._][^\\/]*)/.exec(store.address().replace(/^\w+:\/\/[^/]*/, ''))?.[1];
  if (hidden !== undefined) {
    const cause = `Hive skips every file below a folder whose name starts with "." or "_", as "${hidden}" does`;
    throw new LadingError('Invalid', `The Hive connection's staging is ${store.address()}. ${cause}. Choose another.`);
  }
  return store;
}

/** An address as Hive must be given it. With no scheme, it would look in its own default file system. */
export function hiveLocation(store: Store, path = ''): string {
  return store.localPath(path) === undefined ? store.address(path) : `file://${store.address(path)}`;
}

/** `hiveLocation` as a literal. Hive reads no escapes in some kinds of path, and patterns in others, so both are refused. */
export function quoteLocation(store: Store, path: string): string {
  const location = hiveLocation(store, path);
  if (!/['\\*?[\]{}%#\p{Cc}]/u.test(location)) return `'${location}'`;
  const cause = "Hive cannot take a path with a control character or any of ' \\ * ? [ ] { } % #";
  throw new LadingError('Invalid', `The Hive connection's staging is ${store.address()}. ${cause}. Choose another.`);
}

/** What a step keeps there, by the start of its folder's name. Each attempt has a folder or file of its own inside. */
const CONTENTS = { read: 'the staged read', write: 'staged rows in', sql: 'the staged query' } as const;

export function stepFolder(use: keyof typeof CONTENTS, stepId: string): string {
  return `${use}-${stepId}`;
}

export async function* stagingLeftovers({ staging }: HiveConnection, context: Context): AsyncIterable<Leftover> {
  if (staging === undefined) return;
  const store = await context.openStore(staging);
  for (const { path, kind } of await store.list('', context)) {
    for (const [use, content] of Object.entries(CONTENTS)) {
      const id = path.slice(use.length + 1);
      if (kind !== 'folder' || !path.startsWith(`${use}-`) || !STEP_ID.test(id)) continue;
      yield { id, description: `${content} ${store.address(path)}`, remove: () => store.remove(path, context) };
    }
  }
}
