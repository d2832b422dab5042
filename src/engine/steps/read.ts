import type { z } from 'zod';
import type { Request } from '../../clients/kit/contract.ts';
import type { Json } from '../../core/json.ts';
import { sliceRows } from '../../data/vectors/select.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { Part } from '../../formats/dataset/index.ts';
import type { StepResult } from '../../pipeline/messages.ts';
import type { readKeys } from '../../pipeline/step-schema.ts';
import { templateNames } from '../../pipeline/templates.ts';
import { resultOf, saveDataset, stageBatches } from '../datasets.ts';
import { Extent } from '../incremental/extent.ts';
import { type Increment, keepNewRows, planIncrement } from '../incremental/increment.ts';
import { loadWatermarks, positionOf, saveMove } from '../incremental/watermarks.ts';
import type { Job } from '../job.ts';
import { type PlannedRead, planRead, readSplits, shareOf } from '../reading.ts';
import { openSpool } from '../staging.ts';
import { parseStep } from '../step-options.ts';
import { MOST_TASKS } from '../writing.ts';
import type { Done, Planned, SplitResult, StepHandler } from './handler.ts';

interface Plan {
  readonly read: PlannedRead;
  readonly tasks: number;
  readonly increment?: Increment | undefined;
  /** For a source that a stream follows: the options that read what is new, and the position after it. */
  readonly followed?: { readonly options: unknown; readonly position: Json } | undefined;
}

export interface ReadReceipt {
  readonly parts: readonly Part[];
  /** The lowest and highest value of the incremental column. */
  readonly extent?: readonly [string, string] | undefined;
}

/** A dry run reads no more than this. */
const SAMPLE_ROWS = 1000;

function requestOf(
  job: Job,
  followed?: Plan['followed'],
): Request<unknown, unknown> & { shared: z.output<z.ZodObject<typeof readKeys>> } {
  const request = parseStep(job, job.call.uses, job.call.options);
  return { ...request, options: followed?.options ?? request.options, shared: request.shared as never };
}

/** Streams of one pipeline whose parameters name different senders each have their own. */
function spoolOf({ host, call }: Job): ReturnType<typeof openSpool> {
  const { uses, options, run, hints, name } = call;
  const { senderKeys = [] } = host.registry.step(uses);
  const sender = templateNames(senderKeys.map((key) => options[key]).join(' ')).map(
    (param) => run.params?.[param]?.value,
  );
  return openSpool(host.settings, run.pipeline, hints.watermarkName ?? name, ...sender);
}

async function* sample(batches: AsyncIterable<Batch>): AsyncIterable<Batch> {
  let left = SAMPLE_ROWS;
  for await (const batch of batches) {
    yield sliceRows(batch, 0, Math.min(left, batch.length));
    left -= batch.length;
    if (left <= 0) return;
  }
}

export const handler: StepHandler<Plan, ReadReceipt> = {
  async begin(job): Promise<Done | Planned<Plan>> {
    const { uses, hints } = job.call;
    const source = await job.host.registry.load('read', uses);
    const { incremental, columns, where } = requestOf(job).shared;
    const stored = incremental || hints.watermarkName ? await loadWatermarks(job) : undefined;
    let followed: Plan['followed'];
    if (stored && !incremental && !hints.columnsOnly) {
      const following = {
        position: positionOf(job, stored),
        spool: await spoolOf(job),
        reader: stored.reader,
        readers: hints.readers ?? 1,
      };
      followed = await source.follow?.(requestOf(job), following);
      if (!followed) return { done: resultOf({ ...(await saveDataset(job, [], [])), watermarks: [] }) };
    }
    let increment: Increment | undefined;
    const read = await planRead(source, requestOf(job, followed), {
      columns,
      where,
      hints,
      more: (whole, output) => {
        increment = stored &&
          incremental && {
            ...planIncrement(incremental, positionOf(job, stored), whole, output),
            merges: stored.merges,
          };
        return increment ?? { columns: [], predicate: { kind: 'constant', value: true } };
      },
    });
    job.host.caller?.rows?.begin(read.output, read.summary);
    const tasks = hints.columnsOnly ? 0 : Math.min(read.splits.length, job.context.dryRun ? 1 : MOST_TASKS);
    const plan = { read, tasks, increment, followed };
    return {
      plan,
      phases: [{ name: 'read', tasks }],
      keepAliveMs: read.keepAliveMs,
      cleanup: Boolean(source.cleanUp),
      finishIsPrivate: true,
    };
  },

  async split(job, { read, tasks, increment, followed }, _phase, index): Promise<SplitResult<ReadReceipt>> {
    const source = await job.host.registry.load('read', job.call.uses);
    const request = requestOf(job, followed);
    const context = { ...request.context, spool: followed && (await spoolOf(job)) };
    const all = readSplits(source, { ...request, context }, read, shareOf(read.splits, tasks, index));
    const extent = increment && new Extent(increment, context.warn);
    const tracked = extent ? extent.track(all) : all;
    const batches = job.context.dryRun ? sample(tracked) : tracked;
    const taker = job.host.caller?.rows;
    const parts = taker
      ? await taker.take(batches, context.signal).then(() => [])
      : await stageBatches(job, read.kept, batches);
    return { rows: parts.reduce((sum, part) => sum + part.rows, 0), receipt: { parts, extent: extent?.bounds } };
  },

  async finish(job, plan, receipts): Promise<StepResult> {
    const { read, increment, followed } = plan;
    // The snapshot must have outlived the last split, or a clean-up may have taken files from under it.
    if (read.keepAliveMs !== undefined) await this.keepAlive?.(job, plan);
    const { parts, position } = increment
      ? await keepNewRows(job, increment, read, receipts)
      : { parts: receipts.flatMap((receipt) => receipt.parts), position: followed?.position };
    const dataset = await saveDataset(job, read.output, parts);
    const moves = position === undefined ? [] : [await saveMove(job, position)];
    const isWatermarked = increment || job.call.hints.watermarkName;
    return { ...resultOf(isWatermarked ? { ...dataset, watermarks: moves } : dataset), summary: read.summary };
  },

  async keepAlive(job, { read, followed }): Promise<void> {
    await (await job.host.registry.load('read', job.call.uses)).keepAlive?.(requestOf(job, followed), read.state);
  },

  async cleanUp(job, plan): Promise<void> {
    await (await job.host.registry.load('read', job.call.uses)).cleanUp?.(
      requestOf(job, plan?.followed),
      plan?.read.state,
    );
  },

  async receive(job): Promise<void> {
    await (await job.host.registry.load('read', job.call.uses)).receive?.(requestOf(job), await spoolOf(job));
  },
};
