/** Once a commit is in the log, everyone who comes must finish or undo it. So what would stop both is refused before. */

import { LadingError } from '../../../core/errors.ts';
import { mapFew } from '../../../core/map-few.ts';
import { checkWritable } from '../../../storage/local-folders.ts';
import { parentOf } from '../client/formats.ts';
import type { Move } from '../client/log.ts';
import type { Target } from './target.ts';

const MOST_PATH_BYTES = process.platform === 'darwin' ? 1023 : 4095;

export async function checkReachable(
  { store, log, address }: Target,
  moves: readonly Move[],
  removals: readonly string[],
): Promise<void> {
  const byFolder = new Map([...removals, ...moves.map(({ to }) => to)].map((path) => [parentOf(path), path]));
  await mapFew([...byFolder], async ([folder, path]) => {
    const local = store.localPath(path);
    if (local === undefined) return void (folder !== '' && (await store.stat(path, log.options)));
    if (Buffer.byteLength(local) > MOST_PATH_BYTES) {
      const cause = `The path of a partition's file in ${address} would be over ${MOST_PATH_BYTES} bytes`;
      throw new LadingError('BadData', `${cause}. Nothing was written. Partition by fewer columns or shorter values.`);
    }
    await checkWritable(store.localPath(folder) as string);
  });
}
