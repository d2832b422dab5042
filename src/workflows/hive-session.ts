/** The Hive Warehouse Connector's session API as durable calls. Each is one step, and rows stay in staging. */
import { isCancellation, log } from '@temporalio/workflow';
import type { HiveBackend, StepOptions } from '../clients/hive/hwc/backend.ts';
import { CreateTableBuilder } from '../clients/hive/hwc/create-table-builder.ts';
import { MergeBuilder } from '../clients/hive/hwc/merge-builder.ts';
import { HiveWarehouseSession } from '../clients/hive/hwc/session.ts';
import type { WriteResult } from '../clients/kit/contract.ts';
import { LadingError } from '../core/errors.ts';
import type { Dataset } from '../pipeline/compiled.ts';
import { explain, workflowFailure } from './failures.ts';
import { type Executed, runStep, type StepArguments, type Written } from './steps.ts';

export type HiveSession = HiveWarehouseSession<Dataset>;

/** How each of the session's steps is run. */
export type HiveSessionOptions = Pick<
  StepArguments<'hive.execute'>,
  'retry' | 'timeout' | 'heartbeatTimeout' | 'taskQueue'
>;

function fail(error: unknown): never {
  throw error instanceof LadingError ? workflowFailure(error.message, error.kind) : error;
}

/** Turns a refused argument into a failure of the workflow. As a plain error, it would fail the workflow's task for ever. */
function failingDurably<T extends object>(target: T): T {
  const guard = (result: unknown): unknown => {
    if (result instanceof CreateTableBuilder || result instanceof MergeBuilder) return failingDurably(result);
    return result instanceof Promise ? result.catch(fail) : result;
  };
  return new Proxy(target, {
    get(_, key): unknown {
      const member: unknown = Reflect.get(target, key);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]) => {
        try {
          return guard(member.apply(target, args));
        } catch (error) {
          return fail(error);
        }
      };
    },
  });
}

/** `connection` is a name in the workers' lading.yaml. */
export function hiveSession(connection: string, options: HiveSessionOptions = {}): HiveSession {
  // The worker checks each step's keys.
  const run = <Output>(uses: string, keys: StepOptions): Promise<Output> =>
    runStep({ ...options, ...keys, uses, connection } as never) as Promise<Output>;
  const backend: HiveBackend<Dataset, Dataset> = {
    command: (uses, keys) => run<Executed>(uses, keys),
    read: (keys) => run('hive.read', keys),
    async write(uses, from, keys): Promise<WriteResult> {
      const { rows, outcome = 'written' } = await run<Written>(uses, { ...keys, from });
      return { outcome, rows: outcome === 'written' ? rows : 0 };
    },
    swallow(error): void {
      if (isCancellation(error)) throw error;
      log.warn(`executeUpdate failed: ${explain(error)}`);
    },
    close: () => Promise.resolve(),
  };
  return failingDurably(new HiveWarehouseSession(backend));
}
