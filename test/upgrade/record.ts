/**
 * Records histories of each workflow, a schedule and samples of stored files into fixtures/NAME/. Run it for each
 * release, in a built checkout, and never change what it wrote for an earlier one: npx jiti test/upgrade/record.ts NAME
 */
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from '../../dist/src/index.js';
import { recordFiles } from './record-files.ts';
import { filesIn } from './samples.ts';
import { saveHistory } from './save-history.ts';

const target = new URL(`fixtures/${process.argv[2]}/`, import.meta.url);
const folder = join(tmpdir(), 'lading-histories');
rmSync(folder, { recursive: true, force: true });
mkdirSync(join(folder, 'in'), { recursive: true });
mkdirSync(target, { recursive: true });
for (let i = 0; i < 66; i++) writeFileSync(join(folder, `in/${i}.csv`), `id\n${i}\n`);
const sender = createServer((socket) => socket.on('error', () => undefined).write('a\n')).listen(0, '127.0.0.1');

const wait = ({ signal }) => new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
const lading = await connect({ folder, tasks: { wait } });
const start = (id, steps, more = {}) => lading.start({ name: id, steps, ...more }, { id, baseDir: folder });
const save = (from, path) => ({ uses: 'file.write', from, path, format: 'csv', mode: 'append' });
const rows = { uses: 'file.read', path: 'in/[0-2].csv', splitBytes: 1 };

const checked = { uses: 'check', from: 'rows', rules: [{ unique: 'id' }] };
const many = { ...rows, path: 'in', incremental: { column: 'id' } };
await (await start('completed', { rows, checked, many, a: save('checked', 'a'), b: save('many', 'b') })).result();
await (
  await start('failed', {
    rows,
    wait: { uses: 'task', activity: 'wait' },
    bad: { uses: 'sql', query: 'select x from rows' },
  })
).result();
const cancelled = await start('cancelled', { wait: { uses: 'task', activity: 'wait' } });
for await (const { steps } of cancelled.watch()) if (steps.wait?.status === 'running') await cancelled.cancel();
const lines = { uses: 'socket.read', host: '127.0.0.1', port: (sender.address() as { port: number }).port };
const stream = await start('stream', { lines, c: save('lines', 'c') }, { stream: { every: '1s' } });
for await (const { steps, status } of stream.watch())
  if (status === 'running' && steps.c?.rows) await stream.stop().catch(() => undefined);
const one = { name: 'backfill', steps: { one: { uses: 'sql', query: 'select 1' } } };
await (await lading.backfill(one, { from: '2024-01-01', to: '2024-01-02', baseDir: folder })).result();
await lading.sweep();

const temporal = await lading.temporal();
let count = 0;
for await (const run of temporal.workflow.list())
  await saveHistory(temporal, run, new URL(`${run.type}-${++count}.json.gz`, target));

const daily = {
  name: 'daily',
  schedule: { cron: '0 2 * * *' },
  steps: { rows: { uses: 'sql', query: 'select $run_date as day' } },
};
await lading.schedules.apply(daily, { baseDir: folder });
const { workflowType, args } = (await temporal.schedule.getHandle('daily').describe()).action;
await recordFiles(lading, join(folder, 'project'));
const stored = { schedule: { workflowType, args }, files: filesIn(join(folder, 'project')) };
writeFileSync(new URL('stored.json', target), `${JSON.stringify(stored, null, 2)}\n`);
await lading.close();
rmSync(folder, { recursive: true });
process.exit();
