/**
 * Records the paths through a step that a healthy run on files never takes, with a release's own workflows and
 * activities. An interceptor causes the faults. `ladingContinue` needs a real engine, so give it the JDBC URL and the
 * staging of a Hive: npx jiti test/upgrade/record-rare-paths.ts NAME COMMIT URL STAGING
 */
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApplicationFailure } from '@temporalio/common';
import { buildRelease } from './release.ts';
import { saveHistory } from './save-history.ts';

const [name, commit, url, staging] = process.argv.slice(2);
const target = new URL(`fixtures/${name}/`, import.meta.url);
const root = join(tmpdir(), 'lading-histories');
rmSync(root, { recursive: true, force: true });
const build = buildRelease(commit, join(root, 'build'));
const folder = join(root, 'project');
mkdirSync(join(folder, 'in'), { recursive: true });
mkdirSync(target, { recursive: true });
for (let i = 0; i < 3; i++) writeFileSync(join(folder, `in/${i}.csv`), `id\n${i}\n`);
const config = { connections: { hive: { type: 'hive', url, staging } }, worker: { concurrency: 32 } };
writeFileSync(join(folder, 'lading.yaml'), JSON.stringify(config));
process.chdir(folder);

const fail = (type: string) => Promise.reject(ApplicationFailure.nonRetryable(`A recorded fault: ${type}.`, type));
const isFirstPass = ({ id }) => id.endsWith('00000000');

/** A step's name says what goes wrong in it. */
async function withFaults(activity: string, step, run: () => Promise<any>) {
  const is = (fault: string, at: string) => activity === at && step?.name?.split('_').includes(fault);
  if (is('lease', 'ladingSplit')) await sleep(1500);
  if (is('restart', 'ladingSplit') && isFirstPass(step)) return fail('Restart');
  if (is('expired', 'ladingKeepAlive') && isFirstPass(step)) return fail('Restart');
  if (is('hopeless', 'ladingSplit')) return fail('Restart');
  if (is('shaky', 'ladingKeepAlive') || is('dirty', 'ladingCleanUp')) return fail('Permanent');
  if (is('broken', 'ladingBegin')) return fail('BadData');
  const reply = await run();
  if (is('unanswered', 'ladingFinish')) return fail('Permanent');
  return is('lease', 'ladingBegin') ? { ...reply, value: { ...reply.value, keepAliveMs: 400 } } : reply;
}

/** Activities end on a common beat, so that one workflow task gets several results, whose order then matters. */
const activity = ({ info }) => ({
  inbound: {
    execute: (input, next) =>
      withFaults(info.activityType, input.args[0]?.call ?? input.args[0], () => next(input)).finally(() =>
        sleep(200 - (Date.now() % 200)),
      ),
  },
});

const { createWorker } = await import(join(build, 'dist/src/worker.js'));
const { connect } = await import(join(build, 'dist/src/index.js'));
const worker = await createWorker({ interceptors: { activity: [activity] } });
const lading = await connect({ worker: false });

const read = { uses: 'file.read', path: 'in', splitBytes: 1 };
let writes = 0;
const save = (from) => ({ uses: 'file.write', from, path: `out/${++writes}`, format: 'csv' });
const onHive = { uses: 'sql', engine: 'hive', query: 'select id from ids' };
const busy = ['a', 'lease', 'restart', 'lease_expired', 'lease_shaky'].flatMap((fault) =>
  [1, 2].flatMap((copy) => [
    [`${fault}_${copy}`, read],
    [`sql_${writes}`, { uses: 'sql', query: `select id from ${fault}_${copy}` }],
    [
      `${['save', 'dirty', 'unanswered'][writes % 3]}_${writes}`,
      save(copy === 1 ? `sql_${writes}` : `${fault}_${copy}`),
    ],
  ]),
);
const runs = {
  'keep-alive': { lease: read, lease_shaky: read, save: save('lease') },
  continue: { ids: read, query: onHive, save: save('query') },
  restart: { restart: read, lease_expired: read, save: save('restart') },
  'too-many-restarts': { hopeless: read, lease: read },
  'failed-clean-up': { rows: read, dirty: save('rows'), broken_dirty: { ...save('rows'), needs: 'dirty' } },
  settled: { rows: read, unanswered: save('rows') },
  busy: Object.fromEntries(busy),
};

await worker.runUntil(async () => {
  for (const [id, steps] of Object.entries(runs)) {
    const { status, error } = await lading.run({ name: id, steps }, { id });
    console.log(id, status, error ?? '');
    const run = { workflowId: id, runId: undefined, type: 'ladingPipeline' };
    await saveHistory(await lading.temporal(), run, new URL(`ladingPipeline-${id}.json.gz`, target));
  }
  await lading.close();
});
rmSync(root, { recursive: true });
process.exit();
