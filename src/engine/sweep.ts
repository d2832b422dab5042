/** Removes what runs left when they were terminated, or when their clean-up failed. It never touches a live run's data. */

import { tmpdir } from 'node:os';
import type { Context, Leftover } from '../clients/kit/contract.ts';
import { LadingError, messageOf } from '../core/errors.ts';
import { RUN_ID, runIdOf, startOf } from '../core/ids.ts';
import type { SweepOptions, SweepReport } from '../pipeline/messages.ts';
import { LocalStore } from '../storage/local-store.ts';
import { isNotFound, type Store } from '../storage/store.ts';
import { openStore } from '../storage/stores.ts';
import { dutiesOf } from './duties.ts';
import { safeText } from './failure.ts';
import type { Host } from './job.ts';
import { getConnection, type Settings } from './settings.ts';
import { isRecord, openStaging, RUN_RECORD, RUNS, type RunRecord, readStaged, runFolder } from './staging.ts';

const DEFAULT_AGE_MS = 7 * 86_400_000;
const MOST_LISTED = 200;

/** Undefined if there is none, as when the run has just ended, or if a crash has damaged it. */
function recordOf(staging: Store, runId: string): Promise<RunRecord | undefined> {
  return readStaged<RunRecord>(staging, `${runFolder(runId)}/${RUN_RECORD}`).catch((error) =>
    error instanceof LadingError && (error.kind === 'BadData' || isNotFound(error.cause))
      ? undefined
      : Promise.reject(error),
  );
}

/** Whether the workflow that owns a run is over. Undefined if it is not known. */
export type AskOwner = (record: RunRecord) => Promise<boolean | undefined>;

/** A run whose workflow is not known may be another Temporal's, so only its age can tell whether it is over. */
async function isOver(staging: Store, askOwner: AskOwner, runId: string, olderThanMs: number): Promise<boolean> {
  const record = await recordOf(staging, runId);
  return (record && (await askOwner(record))) ?? startOf(runId) <= Date.now() - olderThanMs;
}

async function* foldersIn(store: Store, folder: string, pattern: RegExp): AsyncIterable<Leftover> {
  for (const { path } of await store.list(folder)) {
    const id = pattern.exec(path)?.[1];
    if (id !== undefined && RUN_ID.test(id))
      yield { id, description: `folder ${store.address(path)}`, remove: () => store.remove(path) };
  }
}

/** All the machine's programs share the system's folder, so a low age must not take what another one is using. */
async function* tempFolders({ temp }: Settings, ownRuns: ReadonlySet<string>): AsyncIterable<Leftover> {
  const pattern = /^lading-([0-9a-f]{16})[0-9a-f]{16}(-\w{6})?$/;
  for await (const folder of foldersIn(new LocalStore(temp ?? tmpdir()), '', pattern)) {
    if (temp !== undefined || ownRuns.has(folder.id) || startOf(folder.id) <= Date.now() - DEFAULT_AGE_MS) yield folder;
  }
}

export async function sweep(
  { settings, registry, signal }: Pick<Host, 'settings' | 'registry' | 'signal'>,
  askOwner: AskOwner,
  options: SweepOptions,
): Promise<SweepReport> {
  const { dryRun = false, olderThanMs = DEFAULT_AGE_MS } = options;
  const staging = await openStaging(settings);
  const [removed, failures]: string[][] = [[], []];
  const verdicts = new Map<string, boolean>();
  let keptCount = 0;
  const fail = (place: string, error: unknown): void => {
    signal.throwIfAborted();
    failures.push(safeText(`${place}: ${messageOf(error)}`, settings.secrets));
  };
  const clear = async (
    place: string,
    list: () => Promise<AsyncIterable<Leftover>> | AsyncIterable<Leftover>,
  ): Promise<void> => {
    try {
      for await (const leftover of await list()) {
        const runId = runIdOf(leftover.id);
        const over = verdicts.get(runId) ?? (await isOver(staging, askOwner, runId, olderThanMs));
        verdicts.set(runId, over);
        if (!over) keptCount++;
        else {
          await (dryRun ? Promise.resolve() : leftover.remove()).then(
            () => removed.push(safeText(`${place}: ${leftover.description}`, settings.secrets)),
            (error) => fail(place, error),
          );
        }
      }
    } catch (error) {
      fail(place, error);
    }
  };

  // Judged first, so that a run which ends during the sweep keeps its record until all that it left has been listed.
  for await (const { id } of foldersIn(staging, RUNS, /^runs\/(\w+)$/))
    verdicts.set(id, await isOver(staging, askOwner, id, olderThanMs));
  const ownRuns = new Set(verdicts.keys());
  const context: Context = {
    signal,
    openStore: (address) => openStore(address, settings.storage),
    warn: (message) => fail('warning', message),
  };
  for (const name of Object.keys(settings.connections)) {
    await clear(name, async () => {
      const { type, options: connection } = getConnection(settings, name);
      return (await registry.loadAdmin(type)).leftovers(connection, context);
    });
  }
  const host = { settings, registry, signal, warn: context.warn, progress: () => undefined };
  for (const [id, over] of [...verdicts]) if (over) await clear('files', () => dutiesOf(host, staging, id));
  await clear('temp', () => tempFolders(settings, ownRuns));
  // While a connection cannot be swept, the records stay, since they say whose its leftovers are.
  const keepRecords = failures.length > 0;
  await clear('staging', async function* () {
    for await (const folder of foldersIn(staging, RUNS, /^runs\/(\w+)$/)) {
      const steps = async (): Promise<void> => {
        for (const { path } of await staging.list(runFolder(folder.id)))
          if (!isRecord(path)) await staging.remove(path);
      };
      yield keepRecords ? { ...folder, remove: steps } : folder;
    }
  });
  return {
    removed: removed.slice(0, MOST_LISTED),
    removedCount: removed.length,
    keptCount,
    failures: failures.slice(0, MOST_LISTED),
  };
}
