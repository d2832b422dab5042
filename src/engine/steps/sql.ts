import type { z } from 'zod';
import type { Loss } from '../../core/fields.ts';
import type { Params } from '../../core/params.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Part } from '../../formats/dataset/index.ts';
import type { sqlOptions } from '../../pipeline/step-schema.ts';
import { runQuery } from '../../sql/index.ts';
import { SessionProcess } from '../../sql/session-process.ts';
import { inputsOf, loadDataset, resultOf, saveDataset, stageBatches } from '../datasets.ts';
import type { Job } from '../job.ts';
import { parseStep } from '../step-options.ts';
import { engineHandler } from './engine-sql.ts';
import type { Done, Planned, StepHandler } from './handler.ts';

export interface Query {
  readonly query: string;
  readonly allowLoss: readonly Loss[];
  /** More than the run's. */
  readonly params?: Params;
  /** Tells the parts of one attempt's queries apart. */
  readonly label?: string;
}

/** Runs SQL in the embedded engine, with each of the step's inputs as a table. */
export async function queryInputs(
  job: Job,
  { query, allowLoss, params, label }: Query,
): Promise<{ schema: Schema; parts: readonly Part[] }> {
  const { staging: store, context, host } = job;
  const inputs = await Promise.all(
    inputsOf(job).map(async ([name, dataset]) => [name, { store, manifest: await loadDataset(job, dataset) }]),
  );
  const request = {
    ...host.settings.sql,
    query,
    allowLoss,
    params: { ...context.params, ...params },
    inputs: Object.fromEntries(inputs),
    tempFolder: context.tempFolder,
    signal: context.signal,
    warn: context.warn,
    isGenerated: label !== undefined,
  };
  return runQuery(request, async (schema, batches) => ({
    schema,
    parts: await stageBatches(job, schema, batches, label),
  }));
}

function optionsOf(job: Job): z.output<typeof sqlOptions> {
  return parseStep(job, 'sql', job.call.options).options as z.output<typeof sqlOptions>;
}

function isEmbedded(job: Job): boolean {
  return (optionsOf(job).engine ?? 'embedded') === 'embedded';
}

/** The embedded engine does all in `begin`, so the later calls are those of a query on another engine. */
export const handler: StepHandler = {
  ...engineHandler,
  warmUp: SessionProcess.warmUp,

  async cleanUp(job): Promise<void> {
    if (!isEmbedded(job)) await engineHandler.cleanUp(job);
  },

  async begin(job): Promise<Done | Planned<unknown>> {
    if (!isEmbedded(job)) return engineHandler.begin(job);
    const options = optionsOf(job);
    const { schema, parts } = await queryInputs(job, options);
    return { done: resultOf(await saveDataset(job, schema, parts)) };
  },
};
