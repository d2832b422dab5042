/** A `sql` step on another system: stage the inputs in parallel, run the query, and read its result in parallel. */
import type { z } from 'zod';
import type { Staged } from '../../clients/kit/contract.ts';
import type { QueryEngine, QueryRequest, QueryResult } from '../../clients/kit/query-engine.ts';
import { located } from '../../core/errors.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { Part } from '../../formats/dataset/index.ts';
import type { StepResult } from '../../pipeline/messages.ts';
import type { sqlOptions } from '../../pipeline/step-schema.ts';
import { inputsOf, loadDataset, resultOf, saveDataset, stageBatches } from '../datasets.ts';
import type { Job } from '../job.ts';
import { shareOf } from '../reading.ts';
import { getConnection } from '../settings.ts';
import { parseStep } from '../step-options.ts';
import { checkStagedRows, cutPieces, MOST_TASKS, writeSplit } from '../writing.ts';
import type { Done, Planned, SplitResult, StepHandler } from './handler.ts';

interface Plan {
  readonly state: unknown;
  readonly summary: string;
  /** For each input, where its pieces end. */
  readonly ends: readonly (readonly number[])[];
  /** Present once the query has run. */
  readonly result?: QueryResult<unknown>;
}

type Receipt = Staged<unknown> | readonly Part[];

async function open(job: Job): Promise<{ engine: QueryEngine; request: QueryRequest<unknown> }> {
  const step = parseStep(job, 'sql', job.call.options);
  const { query, engine = '' } = step.options as z.output<typeof sqlOptions>;
  const { type, options: connection } = getConnection(job.host.settings, engine);
  return {
    engine: await job.host.registry.loadEngine(type),
    request: { options: { query }, connection, context: step.context },
  };
}

function readTasks({ splits }: QueryResult<unknown>): number {
  return Math.min(splits.length, MOST_TASKS);
}

async function stagePiece(job: Job, { state, ends }: Plan, index: number): Promise<SplitResult<Receipt>> {
  const { engine, request } = await open(job);
  let [table, piece] = [0, index];
  while (piece >= ends[table].length) piece -= ends[table++].length;
  const [name, dataset] = inputsOf(job)[table];
  const split = writeSplit(job.staging, await loadDataset(job, dataset), ends[table], piece, job.context);
  const receipt = await engine.stage(request, state, table, split).catch((error) => {
    throw located(`Table "${name}"`, error);
  });
  // A step's rows are those of its result.
  return { rows: 0, receipt };
}

async function readPiece(job: Job, state: unknown, result: QueryResult<unknown>, index: number): Promise<Part[]> {
  const { engine, request } = await open(job);
  async function* batches(): AsyncIterable<Batch> {
    for (const split of shareOf(result.splits, readTasks(result), index))
      yield* engine.read(request, state, result.schema, split);
  }
  return stageBatches(job, result.schema, batches());
}

export const engineHandler = {
  async begin(job): Promise<Done | Planned<Plan>> {
    const { engine, request } = await open(job);
    const inputs = await Promise.all(
      inputsOf(job).map(async ([name, dataset]) => ({ name, ...(await loadDataset(job, dataset)) })),
    );
    const tables = inputs.map(({ name, schema, rows }) => ({ name, schema, rows }));
    const { state, schema, summary } = await engine.begin(request, tables);
    if (job.context.dryRun) {
      const dataset = await saveDataset(job, schema, []);
      return { done: { ...resultOf(dataset), summary: `${summary}; a dry run only compiles it, and has no rows` } };
    }
    const ends = inputs.map((input) => cutPieces(input));
    const phases = [{ name: 'stage', tasks: ends.flat().length }];
    return { plan: { state, summary, ends }, phases, continues: true, cleanup: true, finishIsPrivate: false };
  },

  async split(job, plan, _phase, index): Promise<SplitResult<Receipt>> {
    if (!plan.result) return stagePiece(job, plan, index);
    const parts = await readPiece(job, plan.state, plan.result, index);
    return { rows: parts.reduce((sum, part) => sum + part.rows, 0), receipt: parts };
  },

  async continue(job, plan, receipts): Promise<Planned<Plan>> {
    const { engine, request } = await open(job);
    const staged = receipts as readonly Staged<unknown>[];
    const expected = inputsOf(job).reduce((sum, [, { rows }]) => sum + rows, 0);
    checkStagedRows(staged, expected);
    const pieces = staged.map(({ receipt }) => receipt);
    const result = await engine.continue(request, plan.state, pieces);
    const phases = [{ name: 'read', tasks: readTasks(result) }];
    return { plan: { ...plan, result }, phases, cleanup: true, finishIsPrivate: true };
  },

  async finish(job, { result, summary }, receipts): Promise<StepResult> {
    const parts = (receipts as readonly (readonly Part[])[]).flat();
    return { ...resultOf(await saveDataset(job, result?.schema ?? [], parts)), summary };
  },

  async cleanUp(job): Promise<void> {
    const { engine, request } = await open(job);
    await engine.cleanUp(request);
  },
} satisfies StepHandler<Plan, Receipt>;
