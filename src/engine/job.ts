import { z } from 'zod';
import { RAW_KEYS, type Request, type StepContext } from '../clients/kit/contract.ts';
import { getStepType, kindKeys } from '../clients/kit/step-types.ts';
import type { Loss } from '../core/fields.ts';
import { runIdOf } from '../core/ids.ts';
import { stringsIn } from '../core/json.ts';
import type { Params } from '../core/params.ts';
import { parseOptions } from '../core/problems.ts';
import type { StepOptions } from '../pipeline/compiled.ts';
import type { StepCall } from '../pipeline/messages.ts';
import { checkName, fillTemplate, NAME_KEYS } from '../pipeline/templates.ts';
import { openConfined } from '../storage/confined-store.ts';
import type { Store } from '../storage/store.ts';
import { createContext } from './context.ts';
import { getConnection, type Settings } from './settings.ts';
import { openStaging, runFolder, scratchFolder } from './staging.ts';

/** What runs a step's code: a worker's thread, or a command that needs no Temporal. */
export interface Host {
  readonly settings: Settings;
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

function filled(value: unknown, params: Params): unknown {
  if (typeof value === 'string') return fillTemplate(value, params);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => filled(item, params));
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, filled(member, params)]));
}

/** Only a step's own keys hold code, and a rule's `sql`. A key further in is the user's, as a partition's column is. */
function filledOption(key: string, value: unknown, params: Params | undefined): unknown {
  if (params && NAME_KEYS.includes(key)) for (const [text] of stringsIn(value, [])) checkName(text);
  if (params === undefined || RAW_KEYS.includes(key)) return value;
  if (key !== 'rules' || !Array.isArray(value)) return filled(value, params);
  return value.map((rule) => ({ ...(filled({ ...rule, sql: undefined }, params) as object), sql: rule?.sql }));
}

/** A step's options, checked again here because a workflow may send anything. `shared` has the keys of its kind. */
export function parseStep(
  job: Job,
  uses: string,
  options: StepOptions,
): Request<unknown, unknown> & { shared: unknown } {
  const type = getStepType(uses);
  const keys = kindKeys(type);
  const entries = Object.entries(options).map(
    ([key, value]) => [key, filledOption(key, value, job.call.run.params)] as const,
  );
  const own = parseOptions(
    type.options as z.ZodObject,
    Object.fromEntries(entries.filter(([key]) => !Object.hasOwn(keys, key))),
  );
  const shared = parseOptions(z.object(keys), Object.fromEntries(entries));
  const named =
    typeof own.connection === 'string' && getConnection(job.host.settings, own.connection, type.connectionType);
  const allowLoss = (shared.allowLoss ?? own.allowLoss ?? []) as Loss[];
  return {
    options: own,
    shared,
    connection: named ? named.options : undefined,
    context: { ...job.context, allowLoss },
  };
}

export async function withJob<T>(host: Host, call: StepCall, use: (job: Job) => Promise<T>): Promise<T> {
  const { settings, signal, warn, dryRun = false } = host;
  const { storage, confinement } = settings;
  const staging = await openStaging(settings);
  const { context, close } = createContext({
    id: call.id,
    startedAtMs: call.startedAtMs,
    params: call.run.params ?? {},
    allowLoss: [],
    scratch: staging.at(scratchFolder(call.id)),
    runScratch: staging.at(`${runFolder(runIdOf(call.id))}/shared`),
    baseDir: call.run.baseDir ?? settings.baseDir,
    tempRoot: settings.temp,
    sqlMemoryBytes: settings.sql.memoryLimitBytes,
    openConfined: confinement && ((address) => openConfined(address, confinement, storage)),
    storage,
    signal,
    warn,
    dryRun,
  });
  return use({ host, call, staging, context }).finally(close);
}
