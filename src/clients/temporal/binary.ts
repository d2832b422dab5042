import { chmod, mkdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { LadingError, messageOf } from '../../core/errors.ts';
import { cached, cacheRoot, findProgram, isProgram } from '../../system/index.ts';
import { type BinarySource, defaultSources, PROGRAM, TEMPORAL_VERSION } from './binary-sources.ts';

export interface FindTemporalOptions {
  readonly env?: NodeJS.ProcessEnv;
  /** Tried in order when the cache has no copy. */
  readonly sources?: readonly BinarySource[];
  /** Told when a download starts. */
  readonly say?: ((message: string) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

async function fetchInto(
  folder: string,
  sources: readonly BinarySource[],
  options: FindTemporalOptions,
): Promise<void> {
  const failures: string[] = [];
  const scratch = join(folder, 'download');
  for (const source of sources) {
    options.say?.(`Fetching the Temporal CLI ${TEMPORAL_VERSION} from ${source.name} into ${folder}, once.`);
    try {
      await mkdir(scratch);
      await rename(await source.fetch(scratch, options.signal), join(folder, PROGRAM));
      await chmod(join(folder, PROGRAM), 0o755);
      return;
    } catch (error) {
      options.signal?.throwIfAborted();
      failures.push(`- ${source.name}: ${messageOf(error)}\n`);
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  }
  throw new LadingError(
    'Permanent',
    `The embedded Temporal server needs the Temporal CLI, which could not be fetched.\n${failures.join('')}` +
      'Put `temporal` on the PATH, name it in LADING_TEMPORAL_BINARY, or set TEMPORAL_ADDRESS to use another server.',
  );
}

/** The Temporal CLI: from `LADING_TEMPORAL_BINARY`, the `PATH`, the cache, or else the first source that has it. */
export async function findTemporal(options: FindTemporalOptions = {}): Promise<string> {
  const { env = process.env, sources = defaultSources(env), signal } = options;
  const setting = env.LADING_TEMPORAL_BINARY;
  if (setting) {
    if (isProgram(setting)) return resolve(setting);
    const problem = `LADING_TEMPORAL_BINARY names ${setting}, which is not a program that can be run.`;
    throw new LadingError('Invalid', `${problem} Give the path of the Temporal CLI, or unset it.`);
  }
  const onPath = findProgram('temporal', env);
  if (onPath !== undefined) return onPath;
  const name = `temporal-${TEMPORAL_VERSION}-${process.platform}-${process.arch}`;
  const folder = await cached(name, (empty) => fetchInto(empty, sources, options), { root: cacheRoot(env), signal });
  return join(folder, PROGRAM);
}
