import type { Sink, Staged, WriteRequest } from '../../clients/kit/contract.ts';
import { plural } from '../../core/format.ts';
import { timeUnitsOf } from '../../formats/dataset/index.ts';
import type { Dataset } from '../../pipeline/compiled.ts';
import type { StepResult } from '../../pipeline/messages.ts';
import { modeOf } from '../../pipeline/step-types.ts';
import { WATERMARK_INPUT } from '../../pipeline/watermark-input.ts';
import { type Commit, plainKey } from '../commit-keys.ts';
import { inputOf, loadDataset } from '../datasets.ts';
import { decodeCheckpoint } from '../incremental/checkpoint.ts';
import { checkOwn, loadWatermarks, nextCommit } from '../incremental/watermarks.ts';
import type { Job } from '../job.ts';
import { parseStep } from '../step-options.ts';
import { checkStagedRows, cutPieces, mostPieces, writeSplit } from '../writing.ts';
import type { Done, Planned, SplitResult, StepHandler } from './handler.ts';

/** What a sink is told about the rows, besides the step's options. */
type Facts = Omit<WriteRequest<unknown, unknown>, 'options' | 'connection' | 'context'>;

interface Plan {
  readonly facts: Facts;
  readonly state: unknown;
  readonly ends: readonly number[];
  readonly summary: string;
}

function datasetOf(job: Job): Dataset {
  return inputOf(job, job.call.options.from);
}

function requestOf(job: Job, facts: Facts): WriteRequest<unknown, unknown> {
  const { options, connection, context } = parseStep(job, job.call.uses, job.call.options);
  const { mode } = options as { mode?: string };
  // A destination that holds this pipeline's watermark is this pipeline's own, so that it exists is no fault.
  const continues = (facts.checkpoint?.sequence ?? 0) > 1 && (mode === 'errorIfExists' || mode === 'ignore');
  return { ...facts, options: continues ? { ...(options as object), mode: 'append' } : options, connection, context };
}

/** The commit of a write that no incremental read feeds. */
function plainCommit({ call, host: { caller } }: Job): Commit {
  return { commitKey: caller?.commitKey ?? plainKey(call), checkpoint: caller?.checkpoint };
}

/** Whether the destination of this job's write has its key. It needs no rows, and changes nothing. */
export async function isCommitted(job: Job): Promise<boolean> {
  const sink = await job.host.registry.load('write', job.call.uses);
  return sink.isCommitted({ ...parseStep(job, job.call.uses, job.call.options), ...plainCommit(job) }, 'anyStep');
}

function written(job: Job, { facts, summary }: Plan, rows = facts.rows): StepResult {
  return { rows, bytes: datasetOf(job).bytes, summary };
}

/**
 * Rows that also come from a plain read may have changed, though no incremental read has news. An overwrite or a merge
 * can take them again, but an append would double them.
 */
function writesWithoutNews({ host, call, context }: Job, rows: number): boolean {
  if (!call.hints.alsoPlain || rows === 0) return false;
  const type = host.registry.step(call.uses);
  if (type.merges || modeOf(type, call.options) === 'overwrite') return true;
  context.warn(
    `It left out ${plural(rows, 'row')}, since no incremental read found anything new, and an append would ` +
      'add the rows of the other reads again. Make each read incremental, or use an overwrite or a merge.',
  );
  return false;
}

/** For a write whose key another has committed. From one watermark, that other may have had fewer rows. */
async function explainOvertaken(job: Job, sink: Sink, facts: Facts): Promise<void> {
  if (!job.call.inputs[WATERMARK_INPUT]) return;
  const [{ id, twins }, request] = [await loadWatermarks(job), requestOf(job, facts)];
  if (twins) {
    const now = decodeCheckpoint(id, await sink.readCheckpoint(request, id));
    checkOwn(now, job.call.name, twins, await sink.destination(request));
  }
  job.context.warn(
    'Another run from the same watermark committed first. The next run loads what that one did not see.',
  );
}

export const handler: StepHandler<Plan, Staged<unknown>> = {
  async begin(job): Promise<Done | Planned<Plan>> {
    const sink = await job.host.registry.load('write', job.call.uses);
    const whole = await loadDataset(job, datasetOf(job));
    const manifest = job.call.hints.keyOnly ? { ...whole, rows: 0 } : whole;
    const next = await nextCommit(job, datasetOf(job), manifest.schema);
    if (next?.hasNews === false && !writesWithoutNews(job, manifest.rows))
      return { done: { rows: 0, bytes: 0, summary: 'Nothing is new since the watermark.' } };
    const facts = {
      ...(next?.commit ?? plainCommit(job)),
      schema: manifest.schema,
      rows: manifest.rows,
      timeUnits: timeUnitsOf(manifest),
    };
    const prepared = await sink.begin(requestOf(job, facts));
    const { outcome, summary } = prepared;
    if (outcome === 'committed') await explainOvertaken(job, sink, facts);
    if (outcome !== 'write') return { done: { rows: 0, bytes: 0, outcome, summary }, cleanup: true };
    const ends = job.context.dryRun
      ? []
      : cutPieces(
          manifest,
          await mostPieces(job.staging, manifest, prepared, job.context.signal),
          job.host.caller?.splitEachPart,
        );
    const phases = [...(sink.check ? ['check'] : []), 'stage'].map((name) => ({ name, tasks: ends.length }));
    const plan = { facts, state: prepared.state, ends, summary };
    return { plan, phases, keepAliveMs: prepared.keepAliveMs, cleanup: true, finishIsPrivate: false };
  },

  async split(job, { facts, state, ends }, phase, index): Promise<SplitResult<Staged<unknown>>> {
    const sink = await job.host.registry.load('write', job.call.uses);
    const watch = { signal: job.context.signal, onRows: job.host.progress };
    const split = writeSplit(job.staging, await loadDataset(job, datasetOf(job)), ends, index, watch);
    if (phase === 'check') {
      await sink.check?.(requestOf(job, facts), state, split);
      return { rows: 0, receipt: { rows: 0, receipt: null } };
    }
    const staged = await sink.stage(requestOf(job, facts), state, split);
    return { rows: staged.rows, receipt: staged };
  },

  async finish(job, plan, staged): Promise<StepResult> {
    if (job.context.dryRun) return written(job, plan);
    checkStagedRows(staged, plan.facts.rows);
    const sink = await job.host.registry.load('write', job.call.uses);
    const { outcome, rows } = await sink.commit(
      requestOf(job, plan.facts),
      plan.state,
      staged.map(({ receipt }) => receipt),
    );
    if (outcome === 'written') return written(job, plan, rows);
    if (outcome === 'committed') await explainOvertaken(job, sink, plan.facts);
    const summary = outcome === 'committed' ? 'Another run committed this write first.' : 'Another write came first.';
    return { rows: 0, bytes: 0, outcome, summary };
  },

  async keepAlive(job, { facts, state }): Promise<void> {
    await (await job.host.registry.load('write', job.call.uses)).keepAlive?.(requestOf(job, facts), state);
  },

  async settle(job, plan): Promise<StepResult | undefined> {
    const sink = await job.host.registry.load('write', job.call.uses);
    return (await sink.isCommitted(requestOf(job, plan.facts), 'thisStep')) ? written(job, plan) : undefined;
  },

  async cleanUp(job, plan): Promise<void> {
    const sink = await job.host.registry.load('write', job.call.uses);
    await sink.cleanUp(
      requestOf(job, plan?.facts ?? { ...plainCommit(job), schema: [], rows: 0, timeUnits: {} }),
      plan?.state,
    );
  },
};
