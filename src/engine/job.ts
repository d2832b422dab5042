import type { Checkpoint, StepContext } from '../clients/kit/contract.ts';
import type { Registry } from '../clients/kit/registry.ts';
import { runIdOf } from '../core/ids.ts';
import type { Schema } from '../data/types/types.ts';
import type { Batch } from '../data/vectors/vector.ts';
import type { StepCall } from '../pipeline/messages.ts';
import { openConfined } from '../storage/confined-store.ts';
import type { Store } from '../storage/store.ts';
import { createContext } from './context.ts';
import type { Settings } from './settings.ts';
import { openStaging, runFolder, scratchFolder } from './staging.ts';

/** Takes a read's rows as they come, in place of staging. */
export interface RowTaker {
  /** Called when the read is planned. */
  begin(schema: Schema, summary: string): void;
  /** Called for one split after the other. */
  take(batches: AsyncIterable<Batch>, signal: AbortSignal): Promise<void>;
}

/** What a script gives a step that it calls in its own process. None of it can come from a workflow. */
export interface Caller {
  /** The step's own keys and its connection, parsed already. No template is filled in them. */
  readonly options: unknown;
  readonly connection: unknown;
  /** In place of the run's own, for calls that belong together. */
  readonly runScratch?: Store | undefined;
  readonly rows?: RowTaker | undefined;
  /** In place of the key and the checkpoint that a write would have. */
  readonly commitKey?: string | undefined;
  readonly checkpoint?: Checkpoint | undefined;
  /** A write makes a split of each part of its input, however small. */
  readonly splitEachPart?: boolean | undefined;
}

/** What runs a step's code: a worker's thread, or a command that needs no Temporal. */
export interface Host {
  readonly settings: Settings;
  readonly registry: Registry;
  readonly caller?: Caller | undefined;
  readonly signal: AbortSignal;
  readonly dryRun?: boolean | undefined;
  warn(message: string): void;
  /** The rows done so far in this call. */
  progress(rows: number): void;
}

/** One call of one step, ready to run. */
export interface Job {
  readonly host: Host;
  readonly call: StepCall;
  readonly staging: Store;
  readonly context: StepContext;
}

/** The context of one call. `close` removes its temporary folder. */
export function openContext(host: Host, call: StepCall, staging: Store): ReturnType<typeof createContext> {
  const { settings, signal, warn, dryRun = false } = host;
  const { storage, confinement } = settings;
  return createContext({
    id: call.id,
    startedAtMs: call.startedAtMs,
    params: call.run.params ?? {},
    allowLoss: [],
    scratch: staging.at(scratchFolder(call.id)),
    runScratch: host.caller?.runScratch ?? staging.at(`${runFolder(runIdOf(call.id))}/shared`),
    baseDir: call.run.baseDir ?? settings.baseDir,
    tempRoot: settings.temp,
    sqlMemoryBytes: settings.sql.memoryLimitBytes,
    openConfined: confinement && ((address) => openConfined(address, confinement, storage)),
    storage,
    signal,
    warn,
    dryRun,
  });
}

export async function withJob<T>(host: Host, call: StepCall, use: (job: Job) => Promise<T>): Promise<T> {
  const staging = await openStaging(host.settings);
  const { context, close } = openContext(host, call, staging);
  return use({ host, call, staging, context }).finally(close);
}
