/**
 * The layout of staging: `runs/RUN/run.json` says which workflow owns a run, `runs/RUN/STEP/` holds a step's plan,
 * receipts and dataset, and `spools/KEY/` what a stream has received and not yet committed.
 */

import { LadingError } from '../core/errors.ts';
import { RUN_ID, runIdOf, STEP_ID } from '../core/ids.ts';
import { LocalStore } from '../storage/local-store.ts';
import { isNotFound, readText, type Store } from '../storage/store.ts';
import { isRemote, openStore } from '../storage/stores.ts';
import { digest } from '../system/digest.ts';
import type { Settings } from './settings.ts';

export const RUNS = 'runs';
export const RUN_RECORD = 'run.json';
/** After a step's folder: the plan that its clean-up needs. */
export const DUTY_SUFFIX = '.duty.json';

const VERSION = 1;
const STAGED_FILE = /^runs\/[0-9a-f]{16}\/[0-9a-f]{16}\/[0-9a-f]{12}\.(plan|receipt|watermark|dataset|rejected)\.json$/;

export type StagedKind = 'plan' | 'receipt' | 'watermark' | 'dataset' | 'rejected';

export interface RunRecord {
  readonly namespace: string;
  readonly workflowId: string;
  readonly runId: string;
}

/** A run's files are not flushed: each is checked when read, and a lost one fails the run. */
export function openStaging({ staging, storage }: Settings): Promise<Store> {
  return isRemote(staging) ? openStore(staging, storage) : Promise.resolve(new LocalStore(staging, { sync: false }));
}

/** A spool is flushed, since what it holds cannot be read again. */
export async function openSpool({ staging, storage }: Settings, ...owner: readonly unknown[]): Promise<Store> {
  return (await openStore(staging, storage)).at(`spools/${digest(...owner)}`);
}

export function scratchFolder(stepId: string): string {
  return `${stepFolder(stepId)}/scratch`;
}

/** A step's scratch folder, for marks that a power cut must not lose. */
export async function openFlushedScratch({ staging, storage }: Settings, stepId: string): Promise<Store> {
  return (await openStore(staging, storage)).at(scratchFolder(stepId));
}

/** Whether the sweeper needs this entry of a run's folder to finish the run's clean-up. */
export function isRecord(path: string): boolean {
  return path.endsWith(RUN_RECORD) || path.endsWith(DUTY_SUFFIX);
}

export function runFolder(runId: string): string {
  if (!RUN_ID.test(runId)) throw new LadingError('Invalid', 'This is not the id of a Lading run.');
  return `${RUNS}/${runId}`;
}

export function stepFolder(stepId: string): string {
  if (!STEP_ID.test(stepId)) throw new LadingError('Invalid', 'This is not the id of a Lading step.');
  return `${runFolder(runIdOf(stepId))}/${stepId.slice(16)}`;
}

export function stagedPath(stepId: string, attempt: string, kind: StagedKind): string {
  return `${stepFolder(stepId)}/${attempt}.${kind}.json`;
}

/** Paths come from workflows, which anyone with access to Temporal can write. Only Lading's own names are opened. */
export function checkStagedPath(path: unknown, ...kinds: StagedKind[]): string {
  const kind = typeof path === 'string' ? STAGED_FILE.exec(path)?.[1] : undefined;
  if (!kinds.some((one) => one === kind)) {
    throw new LadingError(
      'Invalid',
      'This is not a dataset or plan that Lading made. Pass on what an earlier step returned.',
    );
  }
  return path as string;
}

/** Explains a file that one activity wrote and the next cannot find. */
export function explainMissing(staging: Store, path: string, error: unknown): unknown {
  if (!isNotFound(error)) return error;
  const message =
    `This worker cannot find ${staging.address(path)}, which an earlier activity wrote. Either it was removed, or ` +
    'the workers do not share their staging. Give them all one "staging": a mounted folder, a Blob container or HDFS.';
  return new LadingError('Permanent', message, { cause: error });
}

export async function writeStaged(staging: Store, path: string, content: unknown, ifAbsent = false): Promise<string> {
  const body = JSON.stringify(content);
  await staging.write(path, `{"version":${VERSION},"digest":"${digest(body)}","content":${body}}`, { ifAbsent });
  return path;
}

function parseStaged(text: string): { version?: number; digest?: string; content?: unknown } {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}

export async function readStaged<T>(staging: Store, path: string): Promise<T> {
  const text = await readText(staging, path).catch((error) => {
    throw explainMissing(staging, path, error);
  });
  const file = parseStaged(text);
  if (file.version !== undefined && file.version > VERSION) {
    throw new LadingError('Transient', `${staging.address(path)} is from a newer Lading. Upgrade this worker.`);
  }
  if (file.digest !== digest(JSON.stringify(file.content))) {
    throw new LadingError('BadData', `${staging.address(path)} is damaged. Run the pipeline again.`);
  }
  return file.content as T;
}
