/** Marked secrets and rows go through the examples and through failures of each connector, on a standing worker. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../dist/src/index.js';
import { htmlReport } from '../../src/cli/html-report.ts';
import { inputOf } from '../../src/clients/temporal/start-run.ts';
import { TestHBase } from '../clients/hbase/support.ts';
import { warehouse } from '../clients/hive/write-support.ts';
import { container, database } from '../clients/kusto/support.ts';
import { examples, historyOf, owned, sender, temporalEnv, unique, useSharedTemporal } from '../runs/support.ts';
import { blobContainer } from '../scale/support.ts';
import { startLading, until, writeFiles } from '../support/cli.ts';
import { table } from '../support/rows.ts';
import { server } from '../support/servers.ts';
import { failingFiles, failures, ROW } from './failures.ts';

useSharedTemporal();
const hive = warehouse();

const SECRET = 'MARKED-SECRET';
const WRONG_KEY = Buffer.from(SECRET.repeat(3)).toString('base64');
const CLOSED = '127.0.0.1:1';
/** The values in the examples' data files that are neither keys nor in a pipeline's text. */
const EXAMPLE_VALUES = /John Dole|Calvin Raji|Aiko|Bruno|Dmitri|Aspen|Boulder|attic|cellar/g;

/** Where the text holds a mark or a real credential: as it is, in hex, or in a Basic header. */
function leaksIn(text, credentials) {
  const forms = ['MARKED', Buffer.from('MARKED').toString('hex'), btoa(`u:${SECRET}`).slice(0, 12), ...credentials];
  return forms.flatMap((form) => {
    const at = text.toLowerCase().indexOf(form.toLowerCase());
    return at < 0 ? [] : text.slice(Math.max(0, at - 200), at + 60);
  });
}

async function configure() {
  const [blob, box, kusto, { site }] = await Promise.all([blobContainer(), container(), database(), server('hbase')]);
  const signIn = { user: 'u', password: '${MARKED}' };
  const cluster = { type: 'kusto', cluster: kusto.connection.cluster, database: kusto.connection.database };
  const { sasUrl } = await box.withSas();
  const url = hive.connection.url.replace(/default$/, hive.database);
  const connections = {
    hive: { type: 'hive', ...hive.connection, url, ...signIn, settings: { 'fs.s3a.secret.key': SECRET } },
    hive_closed: { type: 'hive', url: `jdbc:hive2://${CLOSED}/default;user=u;password=${SECRET}` },
    kusto: { ...cluster, auth: 'none', storage: { sasUrl } },
    kusto_wrong_sas: { ...cluster, auth: 'none', storage: { sasUrl: sasUrl.replace(/sig=[^&]*/, `sig=${SECRET}`) } },
    kusto_wrong_key: { ...cluster, auth: 'none', storage: { url: box.client.url, key: WRONG_KEY } },
    hbase: { type: 'hbase', site },
    hbase_closed: { type: 'hbase', url: `http://${CLOSED}`, ...signIn, retryFor: '1ms' },
  };
  const [account] = blob.storage;
  const storage = [account, { ...account, account: 'wrong', key: WRONG_KEY }];
  const wrongRoot = blob.root.replace('@lading', '@wrong');
  const signature = /sig=([^&]*)/.exec(sasUrl)[1];
  return {
    wrongRoot,
    credentials: [account.key, WRONG_KEY, signature, decodeURIComponent(signature)],
    config: { staging: `${blob.root}/staging`, storage, roots: ['.', wrongRoot], connections, worker: { threads: 1 } },
  };
}

/** The examples, with marked data, and an HBase table that no other test has. */
async function markedExamples(config, hbaseTable) {
  const folder = examples({ 'lading.yaml': config, ...failingFiles, 'inbox/a.jsonl': `{"device":"${ROW}"}\n` });
  const edit = (path, from, to) =>
    writeFiles(folder, { [path]: readFileSync(join(folder, path), 'utf8').replace(from, to) });
  for (const name of readdirSync(join(folder, 'data'))) edit(`data/${name}`, EXAMPLE_VALUES, ROW);
  edit('contacts-catalog.json', 'Contacts', hbaseTable);
  const text = { clientid: 'string', market: 'string', devicemake: 'string', state: 'string' };
  const visits = table({ ...text, querydwelltime: 'double' }, [['1000', 'en-US', ROW, 'Colorado', 1.5]]);
  const customer = table({ id: 'int', name: 'string', city: 'string' }, [[1, ROW, ROW]]);
  await Promise.all([
    hive.write('hivesampletable', visits),
    ...['customers', 'secrets'].map((name) => hive.write(name, customer)),
  ]);
  return folder;
}

test('no secret or row reaches a history, a log, an error or a report', { timeout: 1_200_000 }, async () => {
  const { config, credentials, wrongRoot } = await configure();
  const [taskQueue, hbaseTable] = [unique('leaks'), unique('leaks')];
  const hbase = new TestHBase({ site: config.connections.hbase.site });
  onTestFinished(() => hbase.drop(hbaseTable));
  const folder = await markedExamples(config, hbaseTable);
  const env = { ...(await temporalEnv()), MARKED: SECRET };
  const args = ['worker', '--task-queue', taskQueue, '--log-level', 'debug', '--concurrency', '8'];
  const worker = owned(startLading(args, { cwd: folder, env }));
  writeFiles(folder, { 'client/data': '' });
  const client = await connect({ folder: join(folder, 'client'), worker: false, taskQueue });
  onTestFinished(() => client.close());
  const temporal = await client.temporal();

  const reports = new Map();
  const start = (name, pipeline, params = {}) =>
    client.start(pipeline, { id: `${taskQueue}-${name}`, baseDir: folder, params });
  const finish = async (run) => reports.set(run.id, await run.result()).get(run.id);
  const example = async (name, params = {}, whileRunning = undefined) => {
    const run = await start(name, join(folder, `${name}.yaml`), params);
    await whileRunning?.(run);
    expect(await finish(run), name).toMatchObject({ status: 'completed' });
  };
  const stopAfterRows = async (run) => {
    await until('the stream has written', async () => {
      const { steps, error } = await run.status();
      expect(error).toBeUndefined();
      return Object.values<any>(steps).some(({ uses, rows }) => /write/.test(uses) && rows > 0);
    });
    await run.stop();
  };
  const lines = await sender();
  lines.next().then((socket) => socket.write(`${ROW}\nHiveSpark\n`));
  await Promise.all([
    example('colorado').then(() => example('colorado-to-kusto')),
    example('hbase-contacts').then(() => example('hbase-hive-kusto')),
    ...['hive-transform', 'hive-partition-overwrite', 'hive-merge', 'kusto-round-trip'].map((name) => example(name)),
    example('daily', { interval_start: '2024-03-01 00:00:00', interval_end: '2024-03-04 00:00:00' }),
    example('stream-kusto', {}, stopAfterRows),
    example('stream-socket', { port: lines.port }, stopAfterRows),
  ]);

  const failing = Object.entries(failures({ hbaseTable, wrongRoot })).map(async ([name, [steps, cause]]) => {
    const once = Object.entries(steps).map(([key, step]) => [key, { ...step, retry: 1 }]);
    const report = await finish(await start(name, { name: 'p', steps: Object.fromEntries(once) }));
    expect.soft(report.error, name).toMatch(cause);
  });
  await Promise.all(failing);

  const search = async (id, report) => {
    const { pipeline } = await inputOf(temporal, id);
    return leaksIn([JSON.stringify(report), htmlReport(id, pipeline, report)].join('\n'), credentials);
  };
  for (const [id, report] of reports) expect.soft(await search(id, report), id).toEqual([]);
  const query = `WorkflowId starts_with "${taskQueue}"`;
  await until('all runs are listed', async () => (await temporal.workflow.count(query)).count >= reports.size + 2);
  for await (const { workflowId, runId } of temporal.workflow.list({ query }))
    expect
      .soft(leaksIn(JSON.stringify(await historyOf(client, workflowId, runId)), credentials), workflowId)
      .toEqual([]);
  expect(worker.output()).toContain('Activity failed');
  expect(leaksIn(worker.output(), credentials)).toEqual([]);

  // A parameter is no secret, so the same search must find one.
  const control = await start('control', {
    name: 'p',
    params: { v: ROW },
    steps: { s: { uses: 'sql', query: 'select $v' } },
  });
  expect(await search(control.id, await control.result())).toHaveLength(1);
  expect(leaksIn(JSON.stringify(await historyOf(client, control.id)), [])).toHaveLength(1);
});
