/** `writeMode: staged`, and merges: rows are staged where HiveServer2 can read them, and one statement commits them. */
import type { Batch } from '../../../data/vectors/vector.ts';
import { allOrNothing } from '../../kit/writes.ts';
import { withSession } from '../client/session.ts';
import { carrierOf, commitStaged } from './commit.ts';
import { conform } from './conform.ts';
import { Ledger } from './ledger.ts';
import { keptSince, ledgerTables } from './ledger-format.ts';
import { TouchedPartitions } from './partition-count.ts';
import { type HiveSink, settledPlan, summarize } from './plan.ts';
import type { Receipt, WriteState } from './staged-rows.ts';
import { dropDraft, listDrafts } from './table-ddl.ts';
import { checkCreatable, commitOf, inspectTarget, isCommittedBy, targetName } from './target.ts';

type StagedSink = HiveSink<WriteState, Receipt>;

const begin: StagedSink['begin'] = (request) =>
  withSession(request.connection, request.context, async (session) => {
    const target = await inspectTarget(session, request);
    if (target.outcome !== 'write') return settledPlan(request, target.outcome);
    if (!target.table) await checkCreatable(session, target.name);
    const carrier = carrierOf(request);
    await carrier.check(request, target.layout);
    const state = { layout: target.layout, existed: target.table !== undefined, plan: request.context.attempt };
    return {
      outcome: 'write',
      state,
      summary: summarize(request, target, carrier.summary),
      singleSplit: carrier.singleSplit,
    };
  });

const stage: StagedSink['stage'] = async (request, state, split) => {
  let rows = 0;
  const touched = new TouchedPartitions(request, state.layout);
  async function* counted(): AsyncIterable<Batch> {
    for await (const batch of conform(split, state.layout, request.context.allowLoss)) {
      rows += batch.length;
      touched.addRows(batch);
      yield batch;
    }
  }
  const seal = await carrierOf(request).stage(request, state, counted());
  return { rows, receipt: { attempt: request.context.attempt, seal, partitions: touched.values } };
};

export const stagedSink: StagedSink = {
  isCommitted: (request, by) =>
    withSession(request.connection, request.context, async (session) => {
      const table = await session.describe(targetName(request));
      if (!table) return false;
      return isCommittedBy(await new Ledger(session, request.connection, table).find(table, commitOf(request)), by);
    }),

  keysKeptSince: (request) =>
    withSession(request.connection, request.context, async (session) => {
      const name = targetName(request);
      const { commits } = ledgerTables(request.connection, name);
      return keptSince(await session.describe(name), await session.describe(commits));
    }),

  begin,
  stage,
  commit: async (request, state, receipts) => allOrNothing(request, await commitStaged(request, state, receipts)),

  async cleanUp(request, state): Promise<void> {
    if (state === undefined) return;
    await carrierOf(request).remove(request);
    if (state.existed) return;
    await withSession(request.connection, request.context, async (session) => {
      for (const draft of await listDrafts(session, targetName(request).database)) {
        if (draft.id === request.context.id) await dropDraft(session, draft);
      }
    });
  },

  readCheckpoint: (request, id) =>
    withSession(request.connection, request.context, async (session) => {
      const table = await session.describe(targetName(request));
      return table && new Ledger(session, request.connection, table).checkpoint(table, id);
    }),
};
