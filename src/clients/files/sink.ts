import { startOf } from '../../core/ids.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Checkpoint, Sink, Staged, WritePlan, WriteResult } from '../kit/contract.ts';
import { allOrNothing } from '../kit/writes.ts';
import { FORMAT_NAMES } from './client/formats.ts';
import type { LogState, Move } from './client/log.ts';
import type { WriteOptions } from './options.ts';
import { appendedSchema } from './write/append.ts';
import { checkWrite, isCommitted, liveState, partitionColumns } from './write/checks.ts';
import { appendsToFile, commitFiles } from './write/commit.ts';
import { checkDrift } from './write/drift.ts';
import { countMissingFolders, removeEmptyFolders } from './write/folders.ts';
import { COMMITS_KEPT, restoreSuccess, settle, withChange } from './write/settle.ts';
import { Stager } from './write/stage.ts';
import { openTarget, STAGING_PREFIX, type Target } from './write/target.ts';

export interface WriteState {
  /** What the files hold. */
  readonly schema: Schema;
  /** The partition columns, spelled as the folders are. */
  readonly partitionBy: readonly string[];
  /** How many folders, up from the log's, this write makes. If it fails, it removes them. */
  readonly newFolders: number;
}

export interface Receipt {
  readonly moves: readonly Move[];
  readonly emptyRows: number;
}

/** What no sweep has taken, a later write removes once it is this old. */
const ABANDONED_MS = 7 * 86_400_000;

/** The state that settling would give, with nothing changed. */
async function foreseenState({ log }: Target): Promise<LogState> {
  const { state } = await log.head();
  return state.pending && (await log.canFinish(state.pending)) ? withChange(state, state.pending) : state;
}

async function removeAbandoned({ store, log }: Target): Promise<void> {
  for (const { path } of await store.list(log.folder, log.options)) {
    const id = new RegExp(`/${STAGING_PREFIX}([0-9a-f]{32})$`).exec(path)?.[1];
    if (id === undefined || startOf(id) > Date.now() - ABANDONED_MS) continue;
    const files = await store.list(path, log.options);
    if (files.every(({ modifiedMs }) => modifiedMs < Date.now() - ABANDONED_MS)) await store.remove(path, log.options);
  }
}

export const fileSink: Sink<WriteOptions, unknown, WriteState, Receipt> = {
  async isCommitted(request, by): Promise<boolean> {
    const target = await openTarget(request);
    return isCommitted(await liveState(target, await foreseenState(target), request.context.id), request, by);
  },

  async keysKeptSince(request, upcoming): Promise<number | undefined> {
    const target = await openTarget(request);
    const { commits } = await liveState(target, await foreseenState(target), request.context.id);
    const dropped = commits.length + upcoming - COMMITS_KEPT;
    if (commits.length === 0 || dropped <= 0) return undefined;
    return dropped < commits.length ? startOf(commits[dropped].step) : Date.now();
  },

  async begin(request): Promise<WritePlan<WriteState>> {
    const { options, context } = request;
    const columns = partitionColumns(request);
    const target = await openTarget(request);
    const { address, file, format, store, log } = target;
    const logged = context.dryRun ? await foreseenState(target) : (await settle(target)).state;
    const state = await liveState(target, logged, context.id);
    if (isCommitted(state, request)) return { outcome: 'committed', summary: `${address} has this write already` };
    const allowed = await checkWrite(request, target, state);
    if (!allowed) return { outcome: 'ignored', summary: `${address} exists, so nothing is written` };
    await checkDrift(request, target, state, allowed);
    const appends = options.mode === 'append' && file !== undefined && request.rows > 0;
    const schema = appends
      ? await appendedSchema(request, target, allowed.existing[0])
      : request.schema.filter(({ name }) => !columns.includes(name));
    const verb = allowed.exists ? { append: 'append to', overwrite: 'overwrite' }[options.mode as string] : 'create';
    const shape = file === undefined ? `a folder of ${FORMAT_NAMES[format]} parts` : `one ${FORMAT_NAMES[format]} file`;
    return {
      outcome: 'write',
      state: { schema, partitionBy: allowed.layout.partitionBy, newFolders: countMissingFolders(store, log.folder) },
      summary: `${verb} ${address}, ${shape}${columns.length > 0 ? ` partitioned by ${columns.join(', ')}` : ''}`,
      singleSplit: file !== undefined,
      partitionBy: columns,
    };
  },

  async stage(request, { schema, partitionBy }, split): Promise<Staged<Receipt>> {
    const target = await openTarget(request);
    const stager = new Stager(request, target, split.index);
    if (partitionBy.length > 0) await stager.writePartitions(partitionBy, schema, split);
    else
      await stager.writeRows('', schema, split.batches, {
        continued: appendsToFile(request, target),
        firstRow: split.firstRow,
      });
    return { rows: stager.rows, receipt: { moves: stager.moves, emptyRows: stager.emptyRows } };
  },

  async commit(request, { schema }, receipts): Promise<WriteResult> {
    const target = await openTarget(request);
    const outcome = await commitFiles(
      request,
      target,
      schema,
      receipts.flatMap(({ moves }) => moves),
    );
    const emptyRows = receipts.reduce((sum, receipt) => sum + receipt.emptyRows, 0);
    if (emptyRows === 0 || outcome !== 'written') return allOrNothing(request, outcome);
    const rows = emptyRows === 1 ? '1 row holds' : `${emptyRows} rows hold`;
    const fix = 'To keep them, set nullValue to a marker such as \\N on the write and on the read.';
    request.context.warn(`${target.address}: ${rows} only NULL, which CSV readers skip as empty. ${fix}`);
    return allOrNothing(request, outcome);
  },

  async cleanUp(request, state): Promise<void> {
    if (request.context.dryRun || !state) return;
    const target = await openTarget(request);
    const { store, log, staging } = target;
    // A commit that was decided still needs its staged files.
    await restoreSuccess(target, await settle(target));
    await store.remove(staging, log.options);
    await log.removeDrafts();
    await removeAbandoned(target);
    await removeEmptyFolders(store, log.folder, state.newFolders);
  },

  destination: async (request) => (await openTarget(request)).address.replace(/\/+$/, ''),

  async readCheckpoint(request, id): Promise<Checkpoint | undefined> {
    const target = await openTarget(request);
    const logged = request.context.dryRun ? await foreseenState(target) : (await settle(target)).state;
    const { checkpoints } = await liveState(target, logged, request.context.id);
    return checkpoints.find((checkpoint) => checkpoint.id === id);
  },
};
