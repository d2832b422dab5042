import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { project, ROOT, startNode } from '../support/cli.ts';
import { deal, nameOf } from './plan.ts';
import type { Outcome } from './trial.ts';

const TIMEOUT_MS = 900_000;

async function harness(args: string[]) {
  const folder = project();
  const log = join(folder, 'faults.jsonl');
  const program = [join(ROOT, 'node_modules/.bin/jiti'), 'test/faults/main.ts'];
  const started = startNode([...program, '--log', log, ...args], { cwd: ROOT });
  onTestFinished(() => void started.child.kill());
  const { code } = await started.done;
  const lines = readFileSync(log, 'utf8').split('\n').filter(Boolean);
  return { code, output: started.output(), outcomes: lines.map((line): Outcome => JSON.parse(line)) };
}

/** The seed chooses what a name leaves open. */
const CASES = [
  'file/append/kill/commit/request/0',
  'file/append/terminate/commit/reply/1',
  'file/append/damage-part/stage/reply/9',
  'file/overwrite-one-file/remove-part/commit/reply/0',
  'file/incremental/disk-full/stage',
  'file/stream/restart-temporal/check',
  'file/errorIfExists/cancel/stage/reply/4/0.9',
  'blob/overwrite/freeze-past-newer-run/commit/request/1',
  'blob/overwrite/damage-part/stage/reply/9',
  'blob/incremental/restart-azurite/commit',
  'blob/append-one-file/expire/check',
  'kusto/append/lose-reply/commit',
  'kusto/overwrite/freeze-past-newer-run/commit/request',
  'kusto/stream/terminate/settle',
  'kusto/queued/kill/commit',
  'kusto/streaming/cut/stage',
  'kusto/read/cut/read',
  'hbase/upsert/freeze-past-newer-run/stage/request',
  'hbase/append/cancel/stage/reply/1/0.9/5',
  'kusto/append/cancel/stage/reply/3/0.9/40',
  'hbase/incremental/lose-reply/commit',
  'hive/append/lose-reply/commit/reply/1',
  'hive/append/damage-part/stage/reply/9',
  'hive/merge/kill/commit/reply/1',
  'direct/append/terminate/check',
  'direct/append/damage-part/stage/reply/9',
  'direct/overwrite/freeze-past-newer-run/commit/request',
];

test('no fault of the short set loses or doubles a row, or leaves anything behind', {
  timeout: TIMEOUT_MS,
}, async () => {
  const { code, output, outcomes } = await harness(['--seed', '1', ...CASES]);
  expect(code, output).toBe(0);
  expect(outcomes.filter(({ struck }) => struck)).toHaveLength(CASES.length);
});

test('the harness catches a build with the commit key turned off', { timeout: TIMEOUT_MS }, async () => {
  const cases = ['file/append/kill/commit/reply/1', 'file/append/kill/read/reply/0'];
  const { code, outcomes } = await harness(['--no-commit-key', ...cases]);
  // A fault before the write does no harm even so.
  expect([code, outcomes.map(({ doubled }) => doubled)]).toEqual([1, [40, 0]]);
});

test('a seed always deals the same cases', () => {
  const dealt = (seed: string) => deal(seed, 300).map(nameOf);
  expect(dealt('1')).toEqual(dealt('1'));
  expect(dealt('1')).not.toEqual(dealt('2'));
});
