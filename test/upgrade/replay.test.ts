import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import proto from '@temporalio/proto';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';
import { createActivities } from '../../dist/src/worker.js';
import * as workflows from '../../src/workflows/index.ts';
import { ROOT } from '../support/cli.ts';
import { FIXTURES } from './samples.ts';

Runtime.install({ logger: new DefaultLogger('ERROR') });

const recorded = (readdirSync(FIXTURES, { recursive: true }) as string[])
  .filter((name) => name.endsWith('.json.gz'))
  .map((name) => JSON.parse(gunzipSync(readFileSync(join(FIXTURES, name))).toString()))
  .map((one) => ({
    ...one,
    history: proto.temporal.api.history.v1.History.decode(Buffer.from(one.history, 'base64')),
  }));

async function replay(histories) {
  const errors = [];
  const options = { workflowBundle: { codePath: join(ROOT, 'dist/workflow-bundle.js') } };
  for await (const { workflowId, error } of Worker.runReplayHistories(options, histories))
    if (error) errors.push(`${workflowId}: ${error.message}`);
  return errors;
}

test('the recorded histories of every workflow replay', async () => {
  expect([...new Set(recorded.map(({ type }) => type))].sort()).toEqual(Object.keys(workflows).sort());
  expect(await replay(recorded)).toEqual([]);
});

test('they hold every activity, and each way in which a step can go wrong', async () => {
  const { activities, close } = await createActivities();
  await close();
  const events = recorded.flatMap(({ history }) => history.events);
  const scheduled = events.flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? []);
  expect([...new Set(scheduled)].filter((name) => name.startsWith('lading')).sort()).toEqual(
    Object.keys(activities).sort(),
  );
  const memos = events.map((event) => event.workflowPropertiesModifiedEventAttributes?.upsertedMemo.fields ?? {});
  const reports = memos.flatMap(Object.values).map(({ data }) => Buffer.from(data).toString());
  for (const warning of ['It started again', 'The clean-up failed', 'did not report success'])
    expect(reports.join()).toContain(warning);
});

test('a history that the code no longer matches is caught', async () => {
  const { workflowId, history } = recorded.find(({ type }) => type === 'ladingSweeper');
  const events = history.events.map((event) => {
    const scheduled = event.activityTaskScheduledEventAttributes;
    return scheduled
      ? { ...event, activityTaskScheduledEventAttributes: { ...scheduled, activityType: { name: 'other' } } }
      : event;
  });
  expect(await replay([{ workflowId, history: { events } }])).toHaveLength(1);
});
