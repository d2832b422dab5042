import { expect, test } from 'vitest';
import { MOST_TASKS } from '../../src/engine/writing.ts';
import { linesOf, useSharedTemporal, workplace } from '../runs/support.ts';

useSharedTemporal();

/** `LADING_TEST_SPLITS=10000` gives the figures in docs/scaling.md. */
const SPLITS = Number(process.env.LADING_TEST_SPLITS ?? 300);
/** Temporal warns from these sizes on. Its hard limits are four or five times as high. */
const WARNING = { events: 10_240, bytes: 10 << 20, payloadBytes: 512 << 10 };

function largestPayload(value): number {
  if (value instanceof Uint8Array) return value.length;
  return typeof value === 'object' && value !== null ? Math.max(0, ...Object.values(value).map(largestPayload)) : 0;
}

async function measure(temporal, id) {
  const handle = temporal.workflow.getHandle(id);
  const [{ historySize }, { events }] = await Promise.all([handle.describe(), handle.fetchHistory()]);
  const children = events.flatMap(
    (event) => event.startChildWorkflowExecutionInitiatedEventAttributes?.workflowId ?? [],
  );
  return { sizes: { events: events.length, bytes: historySize, payloadBytes: largestPayload(events) }, children };
}

test(`a read of ${SPLITS} splits has each row once, in small histories`, { timeout: 3_600_000 }, async () => {
  const files = Array.from({ length: SPLITS }, (_, i) => [`in/${i}.csv`, `id\n${i}\n`]);
  const { client, folder, start } = await workplace(Object.fromEntries(files));
  const steps = {
    rows: { uses: 'file.read', path: 'in', splitBytes: 1 },
    save: { uses: 'file.write', from: 'rows', path: 'out.csv' },
  };
  const run = await start({ name: 'p', steps });
  const tasks = Math.min(SPLITS, MOST_TASKS);
  expect(await run.result()).toMatchObject({
    status: 'completed',
    steps: { rows: { rows: SPLITS, splits: { done: tasks, total: tasks } } },
  });
  expect(linesOf(folder, 'out.csv')).toEqual(files.map((_, i) => String(i)).sort());

  const temporal = await client.temporal();
  const parent = await measure(temporal, run.id);
  const groups = await Promise.all(parent.children.map(async (id) => (await measure(temporal, id)).sizes));
  if (process.env.LADING_TEST_SPLITS) console.table([parent.sizes, ...groups]);
  expect(groups).toHaveLength(Math.ceil(tasks / 250));
  // The run's own history grows with its groups, and not with their splits.
  expect(parent.sizes.events).toBeLessThan(60 + 12 * groups.length);
  for (const sizes of [parent.sizes, ...groups])
    for (const [name, limit] of Object.entries(WARNING)) expect(sizes[name], name).toBeLessThan(limit);
});
