/** One read, write or command as a run of its own, for a caller that holds the connector's code and has parsed its options. */

import type { Command, Sink, Source, WriteResult } from '../../clients/kit/contract.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Batch, Batches } from '../../data/vectors/vector.ts';
import type { Part } from '../../formats/dataset/index.ts';
import type { Dataset, StepHints } from '../../pipeline/compiled.ts';
import { saveDataset, stageBatches } from '../datasets.ts';
import type { Caller, Job } from '../job.ts';
import { type Call, callerOf, runOf, USES } from './call.ts';
import { RowChannel } from './row-channel.ts';

const INPUT = 'input';

export interface TableReader {
  readonly schema: Schema;
  readonly summary: string;
  /** Iterate it once. The read is cleaned up when the iteration ends, however it does. */
  readonly batches: AsyncIterable<Batch>;
  /** Cleans up a read whose batches are not wanted. */
  close(): Promise<void>;
}

/** The rows come straight from the source, and are not staged. */
export async function readTable<Options, Connection, State, Split>(
  source: Source<Options, Connection, State, Split>,
  call: Call<Options, Connection> & {
    readonly columns?: readonly string[] | undefined;
    readonly where?: string | undefined;
    readonly hints?: Pick<StepHints, 'columns' | 'where'> | undefined;
  },
): Promise<TableReader> {
  const { columns, where, allowLoss, hints } = call;
  const [run, rows] = [runOf(call, 'read', source), new RowChannel()];
  const step = { name: 'read', uses: USES, options: { columns, where, allowLoss }, hints };
  const ended = run
    .execute(step, { caller: { ...callerOf(call), rows } })
    .finally(() => run.close())
    .then(
      () => rows.end({}),
      (failure) => rows.end({ failure }),
    );
  const close = (): Promise<void> => {
    rows.close();
    return ended;
  };
  async function* batches(): AsyncIterable<Batch> {
    try {
      for (let batch = await rows.next(); batch; batch = await rows.next()) yield batch;
    } finally {
      await close();
    }
  }
  return { ...(await rows.head()), batches: batches(), close };
}

async function stageInput(job: Job, schema: Schema, batches: Batches, partEach = false): Promise<Dataset> {
  const parts: Part[] = [];
  if (!partEach) return saveDataset(job, schema, await stageBatches(job, schema, batches));
  for await (const batch of batches) parts.push(...(await stageBatches(job, schema, [batch], `part${parts.length}`)));
  return saveDataset(job, schema, parts);
}

export async function writeTable<Options, Connection, State, Receipt>(
  sink: Sink<Options, Connection, State, Receipt>,
  call: Call<Options, Connection> &
    Pick<Caller, 'commitKey' | 'checkpoint'> & {
      readonly schema: Schema;
      readonly batches: Batches;
      /** Of the writes to one destination with one key, only the first takes effect. */
      readonly key?: string | undefined;
      /** Makes a split of each batch, however small. */
      readonly splitEachBatch?: boolean | undefined;
    },
): Promise<WriteResult> {
  const { schema, batches, allowLoss, key, commitKey, checkpoint, splitEachBatch } = call;
  const run = runOf(call, 'write', sink);
  try {
    const inputs = { [INPUT]: await run.withJob((job) => stageInput(job, schema, batches, splitEachBatch)) };
    const step = { name: 'write', uses: USES, options: { from: INPUT, allowLoss }, hints: { key }, inputs };
    const caller = { ...callerOf(call), commitKey, checkpoint, splitEachPart: splitEachBatch };
    const { outcome = call.dryRun ? 'ignored' : 'written', rows } = await run.execute(step, { caller });
    return { outcome, rows: outcome === 'written' ? rows : 0 };
  } finally {
    await run.close();
  }
}

export async function runCommand<Options, Connection>(
  command: Command<Options, Connection>,
  call: Call<Options, Connection>,
): ReturnType<Command['run']> {
  // A step's result has a count of rows, where a script is told that the system gave none.
  let result: Awaited<ReturnType<Command['run']>> = {};
  const noted: Command<Options, Connection> = {
    // It needs no guard against a repeat, since a script's call is never retried.
    repeatable: () => true,
    run: async (request) => (result = await command.run(request)),
  };
  const run = runOf(call, 'command', noted);
  await run
    .execute({ name: 'command', uses: USES, options: {} }, { caller: callerOf(call) })
    .finally(() => run.close());
  return result;
}
