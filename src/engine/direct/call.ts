/** What a script's call is given in place of a configuration, and the run that is made for it. */
import { resolve } from 'node:path';
import { z } from 'zod';
import type { StepDefinition } from '../../clients/kit/connector.ts';
import type { StepContext } from '../../clients/kit/contract.ts';
import { Registry } from '../../clients/kit/registry.ts';
import type { Loss } from '../../core/fields.ts';
import type { Params } from '../../core/params.ts';
import { LocalStore } from '../../storage/local-store.ts';
import { type Caller, openContext } from '../job.ts';
import type { Settings } from '../settings.ts';
import { DirectRun } from './direct-run.ts';

export interface CallSettings extends Partial<Pick<Settings, 'storage' | 'baseDir' | 'temp' | 'sql' | 'confinement'>> {
  readonly params?: Params | undefined;
  readonly allowLoss?: readonly Loss[] | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Default: `process.emitWarning`. */
  readonly warn?: ((message: string) => void) | undefined;
  readonly dryRun?: boolean | undefined;
  readonly runScratch?: Caller['runScratch'];
}

export type Call<Options, Connection> = CallSettings & { readonly options: Options; readonly connection: Connection };

export const USES = 'script.step';

/** `code` is the run's only step. */
export function runOf(call: CallSettings, kind?: StepDefinition['kind'], code?: unknown): DirectRun {
  const { storage = [], baseDir = '.', temp, sql = {}, confinement, params = {}, signal, dryRun } = call;
  const { warn = (message) => process.emitWarning(message, 'LadingWarning') } = call;
  const settings = {
    storage,
    baseDir: resolve(baseDir),
    temp,
    sql,
    confinement,
    staging: '',
    connections: {},
    secrets: [],
  };
  const step = { kind, description: '', options: z.object({}), load: async () => code } as StepDefinition;
  const registry = new Registry(kind ? [{ steps: { [USES]: step } }] : []);
  return new DirectRun({ settings, registry, signal, warn, dryRun }, { params });
}

export function callerOf({ options, connection, runScratch }: Call<unknown, unknown>): Caller {
  return { options, connection, runScratch };
}

/** The context of a step of its own, for calling one of a connector's methods. */
export function openCallContext(call: CallSettings = {}): { context: StepContext; close(): Promise<void> } {
  const run = runOf(call);
  const host = { ...run.host, caller: callerOf({ ...call, options: undefined, connection: undefined }) };
  const staging = new LocalStore(host.settings.staging, { sync: false });
  const { context, close } = openContext(host, run.callsOf({ name: '', uses: '', options: {} })(0), staging);
  return { context: { ...context, allowLoss: call.allowLoss ?? [] }, close: () => close().finally(() => run.close()) };
}

export async function withContext<T>(call: CallSettings, use: (context: StepContext) => Promise<T>): Promise<T> {
  const { context, close } = openCallContext(call);
  try {
    return await use(context);
  } finally {
    await close();
  }
}
