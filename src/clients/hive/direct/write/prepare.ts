/** Checks a direct write, and opens its transaction. */

import { LadingError } from '../../../../core/errors.ts';
import { WRITE_COMPRESSIONS } from '../../../../formats/orc/index.ts';
import type { WritePlan } from '../../../kit/contract.ts';
import type { Metastore } from '../../client/metastore/client.ts';
import { createTable, getTable, hasDatabase, type Table } from '../../client/metastore/tables.ts';
import { abortAll, allocateWriteId, begin, heartbeatMs } from '../../client/metastore/transactions.ts';
import { type Layout, planLayout } from '../../write/layout.ts';
import { tableId } from '../../write/ledger-format.ts';
import { settledPlan, summarize } from '../../write/plan.ts';
import type { HiveWrite } from '../../write/staged-rows.ts';
import { draftPrefix, draftProperties } from '../../write/table-ddl.ts';
import { checkNewName, commitOf, settledOutcome, targetName } from '../../write/target.ts';
import { Places, requireFolder } from '../place.ts';
import { DirectLedger } from './ledger.ts';
import type { DirectWrite } from './state.ts';
import { checkNoDefaults, checkPartitionTypes, checkWritable } from './writable.ts';

async function createDraft(
  metastore: Metastore,
  request: HiveWrite,
  { columns, partitionColumns }: Layout,
): Promise<Table> {
  const { context } = request;
  const draft = { database: targetName(request).database, name: draftPrefix(context.id) + context.attempt };
  await createTable(metastore, { ...draft, columns, partitionColumns, properties: draftProperties(context) });
  const table = await getTable(metastore, draft);
  if (!table) throw new LadingError('Transient', 'The new table was removed before it was filled.');
  return table;
}

async function checkCreatable(metastore: Metastore, request: HiveWrite): Promise<void> {
  const name = targetName(request);
  checkNewName(name);
  if (await hasDatabase(metastore, name.database)) return;
  throw new LadingError('Permanent', `There is no database "${name.database}". Check the name, or create it.`);
}

async function open(
  metastore: Metastore,
  stepId: string,
  table: Table,
): Promise<Omit<DirectWrite, 'layout' | 'isDraft'>> {
  const transaction = await begin(metastore, stepId, 'write');
  const asked = table.properties['orc.compress']?.toLowerCase();
  return {
    table: { database: table.database, name: table.name },
    tableId: tableId(table),
    location: table.location,
    insertOnly: table.transactional === 'insertOnly',
    compression: WRITE_COMPRESSIONS.find((each) => each === asked) ?? 'zlib',
    transaction,
    writeId: await allocateWriteId(metastore, transaction, table),
    plannedAtMs: Date.now(),
  };
}

/** A dry run has no state, since it opens no transaction. */
export async function prepareWrite(metastore: Metastore, request: HiveWrite): Promise<WritePlan<DirectWrite | null>> {
  const { options, connection, context, schema } = request;
  const name = targetName(request);
  const places = new Places(context);
  const ledger = new DirectLedger(metastore, places, connection, name);
  const table = await getTable(metastore, name);
  const lookup = await ledger.read(context.id, async (view, transaction) => {
    // Only older ones, so that an attempt which was given up cannot end the transaction of its own retry.
    if (!context.dryRun) await abortAll(metastore, context.id, transaction);
    return view.find(table, commitOf(request));
  });
  const outcome = settledOutcome(options, table, lookup);
  if (outcome) return settledPlan(request, outcome);

  await (table ? checkWritable(metastore, table) : checkCreatable(metastore, request));
  const layout = planLayout(schema, options, table);
  checkPartitionTypes(layout);
  if (table) await checkNoDefaults(metastore, table, layout);
  if (table) await requireFolder(await places.open(table), context, 'writeMode: staged');
  const summary = summarize(request, { table, layout }, "the table's own files");
  if (context.dryRun) return { outcome: 'write', state: null, summary };

  if (!lookup.exists) await ledger.create(context.id);
  const written = table ?? (await createDraft(metastore, request, layout));
  if (!table) await requireFolder(await places.open(written), context, 'writeMode: staged');
  if (!lookup.exists) await ledger.restoreFolder();
  const state = { ...(await open(metastore, context.id, written)), layout, isDraft: !table };
  return { outcome: 'write', state, summary, keepAliveMs: await heartbeatMs(metastore) };
}
