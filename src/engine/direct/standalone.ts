/** Runs a source, sink or command in this process, with no Temporal: nothing is retried, and nothing survives a crash. */
import { randomBytes } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import pLimit from 'p-limit';
import type { WriteResult } from '../../clients/hive/hwc/backend.ts';
import type {
  Checkpoint,
  Command,
  Request,
  Sink,
  Source,
  StepContext,
  WriteRequest,
  WriteTask,
} from '../../clients/kit/contract.ts';
import { messageOf } from '../../core/errors.ts';
import type { Loss } from '../../core/fields.ts';
import { newRunId } from '../../core/ids.ts';
import type { Params } from '../../core/params.ts';
import type { Schema } from '../../data/types/types.ts';
import { project } from '../../data/vectors/select.ts';
import type { Batch, Batches } from '../../data/vectors/vector.ts';
import { timeUnitsOf, writeManifest, writeParts } from '../../formats/dataset/index.ts';
import { LocalStore } from '../../storage/local-store.ts';
import type { Store } from '../../storage/store.ts';
import type { StorageSettings } from '../../storage/stores.ts';
import { digest } from '../../system/digest.ts';
import { createContext } from '../context.ts';
import { keepAlive } from '../keep-alive.ts';
import { planRead, readSplits } from '../reading.ts';
import { checkStagedRows, cutPieces, mostPieces, writeTask } from '../writing.ts';

export interface StandaloneSettings {
  readonly params?: Params | undefined;
  readonly allowLoss?: readonly Loss[] | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly storage?: StorageSettings | undefined;
  /** Where relative paths start. Default: the current folder. */
  readonly baseDir?: string | undefined;
  /** Default: `process.emitWarning`. */
  readonly warn?: ((message: string) => void) | undefined;
  readonly dryRun?: boolean | undefined;
  /** A folder for the calls that belong together, as the steps of a run do. */
  readonly runScratch?: Store | undefined;
}

type Call<Options, Connection> = StandaloneSettings & { readonly options: Options; readonly connection: Connection };

const PIECES_AT_ONCE = 4;
const CLEANUP_MS = 300_000;

let lastStartMs = 0;

/** A context whose scratch folder is temporary, and goes with `close`. */
export function openContext(settings: StandaloneSettings = {}): { context: StepContext; close(): Promise<void> } {
  lastStartMs = Math.max(Date.now(), lastStartMs + 1);
  const id = newRunId(lastStartMs, Math.random()) + randomBytes(8).toString('hex');
  const scratch = new LocalStore(join(tmpdir(), `lading-${id}`), { sync: false });
  const { context, close } = createContext({
    id,
    scratch,
    runScratch: settings.runScratch,
    startedAtMs: lastStartMs,
    params: settings.params ?? {},
    allowLoss: settings.allowLoss ?? [],
    signal: settings.signal ?? new AbortController().signal,
    storage: settings.storage,
    baseDir: resolve(settings.baseDir ?? '.'),
    warn: settings.warn ?? ((message) => process.emitWarning(message, 'LadingWarning')),
    dryRun: settings.dryRun ?? false,
  });
  return { context, close: () => close().then(() => scratch.remove('')) };
}

export async function withContext<T>(
  settings: StandaloneSettings,
  use: (context: StepContext) => Promise<T>,
): Promise<T> {
  const { context, close } = openContext(settings);
  return use(context).finally(close);
}

/** The request for one call: with an attempt name of its own, and optionally another signal. */
function forCall<R extends Request<unknown, unknown>>(request: R, signal = request.context.signal): R {
  return { ...request, context: { ...request.context, signal, attempt: randomBytes(6).toString('hex') } };
}

/** Runs even after an abort, and only warns if it fails. */
async function cleanUp<R extends Request<unknown, unknown>>(
  request: R,
  clean: (request: R) => Promise<void> | undefined,
): Promise<void> {
  try {
    await clean(forCall(request, AbortSignal.timeout(CLEANUP_MS)));
  } catch (error) {
    request.context.warn(`The clean-up failed, and "lading sweep" can finish it: ${messageOf(error)}`);
  }
}

export interface TableReader {
  readonly schema: Schema;
  readonly summary: string;
  /** Iterate it once. The read is cleaned up when the iteration ends, however it does. */
  readonly batches: AsyncIterable<Batch>;
  /** Cleans up a read whose batches are not wanted. */
  close(): Promise<void>;
}

export async function readTable<Options, Connection, State, Split>(
  source: Source<Options, Connection, State, Split>,
  call: Call<Options, Connection> & {
    readonly columns?: readonly string[] | undefined;
    readonly where?: string | undefined;
  },
): Promise<TableReader> {
  const opened = openContext(call);
  const request = { options: call.options, connection: call.connection, context: opened.context };
  const release = (state?: unknown): Promise<void> =>
    cleanUp(request, (own) => source.cleanup?.(own, state as State | undefined)).finally(opened.close);
  const plan = await planRead(source, forCall(request), call).catch(async (error) => {
    await release();
    throw error;
  });
  const lease = keepAlive(plan.keepAliveMs, () => source.keepAlive?.(forCall(request), plan.state as State));
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closed ??= lease.stop().then(() => release(plan.state));
    return closed;
  };
  async function* batches(): AsyncIterable<Batch> {
    try {
      const signal = AbortSignal.any([request.context.signal, lease.lost]);
      for await (const batch of readSplits(source, forCall(request, signal), plan, plan.splits))
        yield project(batch, plan.output);
      if (plan.keepAliveMs !== undefined) await source.keepAlive?.(forCall(request), plan.state as State);
    } finally {
      await close();
    }
  }
  return { schema: plan.output, summary: plan.summary, batches: batches(), close };
}

export type { WriteResult };

/** Runs `work` on every index, a few at once. After a failure it starts no more, and waits for the rest. */
async function eachPiece<T>(count: number, work: (index: number) => Promise<T>): Promise<T[]> {
  const limit = pLimit(PIECES_AT_ONCE);
  const failures: unknown[] = [];
  const attempt = async (index: number): Promise<T | undefined> =>
    failures.length > 0 ? undefined : work(index).catch((error) => void failures.push(error));
  const results = await Promise.all(Array.from({ length: count }, (_, index) => limit(attempt, index)));
  if (failures.length > 0) throw failures[0];
  return results as T[];
}

export function writeTable<Options, Connection, State, Receipt>(
  sink: Sink<Options, Connection, State, Receipt>,
  call: Call<Options, Connection> & {
    readonly schema: Schema;
    readonly batches: Batches;
    /** Of the writes to one destination with one key, only the first takes effect. */
    readonly key?: string | undefined;
    /** In place of `key`: the commit key itself. */
    readonly commitKey?: string | undefined;
    readonly checkpoint?: Checkpoint | undefined;
  },
): Promise<WriteResult> {
  return withContext(call, async (context) => {
    const { schema, options, connection, checkpoint } = call;
    const { scratch } = context;
    const parts = await writeParts(scratch, 'input/part', schema, call.batches, {
      format: 'arrow',
      signal: context.signal,
    });
    const manifest = await writeManifest(scratch, 'input/manifest.json', schema, parts);
    const commitKey = call.commitKey ?? (call.key === undefined ? context.id : digest('key', call.key));
    const { rows } = manifest;
    const request: WriteRequest<Options, Connection> = {
      options,
      connection,
      context,
      commitKey,
      schema,
      rows,
      timeUnits: timeUnitsOf(manifest),
      checkpoint,
    };
    let prepared: State | undefined;
    try {
      const plan = await sink.prepare(forCall(request));
      if (plan.outcome !== 'write') return { outcome: plan.outcome, rows: 0 };
      const { state } = plan;
      prepared = state;
      if (context.dryRun) return { outcome: 'ignored', rows: 0 };
      const lease = keepAlive(plan.keepAliveMs, () => sink.keepAlive?.(forCall(request), state));
      try {
        const signal = AbortSignal.any([context.signal, lease.lost]);
        const ends = cutPieces(manifest, await mostPieces(scratch, manifest, plan, signal));
        const task = (index: number): WriteTask => writeTask(scratch, manifest, ends, index, { signal });
        await eachPiece(ends.length, async (index) => sink.validate?.(forCall(request, signal), state, task(index)));
        const staged = await eachPiece(ends.length, (index) =>
          sink.stage(forCall(request, signal), state, task(index)),
        );
        checkStagedRows(staged, rows);
        return await sink.commit(
          forCall(request),
          state,
          staged.map(({ receipt }) => receipt),
        );
      } finally {
        await lease.stop();
      }
    } finally {
      await cleanUp(request, (own) => sink.cleanup(own, prepared));
    }
  });
}

export function runCommand<Options, Connection>(
  command: Command<Options, Connection>,
  call: Call<Options, Connection>,
): ReturnType<Command['run']> {
  return withContext(call, (context) => command.run({ options: call.options, connection: call.connection, context }));
}
