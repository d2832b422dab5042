import type { Schema as ArrowSchema, RecordBatch, Table } from 'apache-arrow';
import type { z } from 'zod';
import { LadingError } from '../core/errors.ts';
import type { Json } from '../core/json.ts';
import { toArrow, toArrowSchema } from '../data/arrow/index.ts';
import type { Schema } from '../data/types/types.ts';
import type { Batch } from '../data/vectors/vector.ts';
import { readParts } from '../formats/dataset/index.ts';
import type { StepCall, StepResult } from '../pipeline/messages.ts';
import type { taskOptions } from '../pipeline/step-schema.ts';
import { inputsOf, loadDataset, resultOf, saveDataset, stageBatches } from './datasets.ts';
import { batchesIn, peek } from './direct/arrow-rows.ts';
import { type NamedConnection, namedConnection } from './direct/connection.ts';
import { type Host, type Job, withJob } from './job.ts';
import { parseStep } from './step-options.ts';

export interface TaskInput {
  readonly schema: ArrowSchema;
  readonly rows: number;
  /** May be iterated more than once. */
  readonly batches: AsyncIterable<RecordBatch>;
}

export interface TaskCall {
  /** The batches of the first step under `from`. */
  readonly batches: AsyncIterable<RecordBatch>;
  /** Each step under `from`, by its name. */
  readonly inputs: Readonly<Record<string, TaskInput>>;
  /** The step's `with`. */
  readonly options: Readonly<Record<string, Json>>;
  /** The run's parameters, as exact text. */
  readonly params: Readonly<Record<string, string | null>>;
  /** Aborts when the run is cancelled or the attempt times out. */
  readonly signal: AbortSignal;
  /** A connection of the worker's lading.yaml. It is closed when the task ends. */
  connection(name: string): NamedConnection;
}

type Output = RecordBatch | Table;

/**
 * Your own code as a step. What it yields or returns is the step's dataset, in the schema of the first batch. It is
 * retried like any activity, and only the last attempt's output counts. An error's message reaches Temporal's history.
 */
export type Task = (
  call: TaskCall,
) => AsyncIterable<Output> | Iterable<Output> | Output | Promise<Output | undefined> | Promise<void>;

async function loadInputs(job: Job): Promise<Map<string, TaskInput & { own: Schema }>> {
  const inputs = new Map<string, TaskInput & { own: Schema }>();
  for (const [name, dataset] of inputsOf(job)) {
    const { schema, parts, rows } = await loadDataset(job, dataset);
    async function* batches(): AsyncGenerator<RecordBatch> {
      for await (const batch of readParts(job.staging, parts, schema, { signal: job.context.signal }))
        yield toArrow(batch);
    }
    inputs.set(name, {
      own: schema,
      schema: toArrowSchema(schema),
      rows,
      batches: { [Symbol.asyncIterator]: batches },
    });
  }
  return inputs;
}

async function* batchesOf(returned: Awaited<ReturnType<Task>>): AsyncGenerator<Batch> {
  if (!returned) return;
  for await (const output of 'schema' in returned ? [returned] : returned) {
    if (!output?.schema)
      throw new LadingError(
        'Invalid',
        'A task gives apache-arrow record batches or tables, and this one gave something else.',
      );
    yield* batchesIn(output);
  }
}

async function callTask(task: Task, job: Job, connection: TaskCall['connection']): Promise<StepResult> {
  const options = parseStep(job, 'task', job.call.options).options as z.output<typeof taskOptions>;
  const inputs = await loadInputs(job);
  const main = inputs.get(options.from?.[0] ?? '');
  const params = Object.fromEntries(Object.entries(job.context.params).map(([name, { value }]) => [name, value]));
  const batches = main?.batches ?? (async function* () {})();
  const { signal } = job.context;
  const given = { batches, inputs: Object.fromEntries(inputs), options: options.with, params, signal, connection };
  const rows = await peek(batchesOf(await task(given)));
  if (!rows) return resultOf(await saveDataset(job, main?.own ?? [], []));
  return resultOf(await saveDataset(job, rows.schema, await stageBatches(job, rows.schema, rows.batches)));
}

export async function runTask(task: Task, host: Host, call: StepCall): Promise<StepResult> {
  const opened: NamedConnection[] = [];
  const settings = { ...host.settings, baseDir: call.run.baseDir ?? host.settings.baseDir };
  const connection = (name: string): NamedConnection => {
    const named = namedConnection(host.registry, settings, name, host);
    opened.push(named);
    return named;
  };
  try {
    return await withJob(host, call, (job) => callTask(task, job, connection));
  } finally {
    await Promise.all(opened.map((named) => named.close()));
  }
}
