/** A standing worker's activities, given calls that no pipeline compiler has checked, as any workflow can send them. */
import { randomBytes } from 'node:crypto';
import { readFileSync, symlinkSync } from 'node:fs';
import { join, parse } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/config.ts';
import { lifecycle } from '../../src/engine/lifecycle.ts';
import { tree } from '../clients/files/support.ts';
import { blobContainer } from '../scale/support.ts';
import { serve } from '../storage/proxy.ts';
import { project, writeFiles } from '../support/cli.ts';

const REFUSED = /This worker may not use/;
const SECRET = 'id\nMARKED\n';

async function worker(files = {}, written = {}, baseDir = undefined) {
  const folder = project({ 'lading.yaml': written, 'data/in.csv': 'id\n1\n', ...files });
  const config = await loadConfig(join(folder, 'lading.yaml'), baseDir ?? folder);
  const settings = { ...config, confinement: config.standing };
  const host = { settings, registry: config.registry, signal: new AbortController().signal, warn() {}, progress() {} };
  const callOf = (uses, options, { inputs = {}, ...run } = {}) => {
    const id = randomBytes(16).toString('hex');
    const scope = { id: id.slice(0, 16), pipeline: 'p', scope: id, ...run };
    return { id, name: 's', run: scope, uses, options, inputs, hints: {}, startedAtMs: Date.now() };
  };
  const step = async (uses, options, more = {}) => {
    const call = callOf(uses, options, more);
    const { done, plan, receipts, phases } = await lifecycle.begin(host, call);
    expect(phases).toEqual([]);
    return done ?? lifecycle.finish(host, { ...call, plan }, receipts);
  };
  const read = (path, more = {}) => step('file.read', { path, format: 'csv' }, more);
  const write = async (path, options = {}, more = {}) => {
    const inputs = { rows: (await step('sql', { query: "select 2 as id, '../../x' as k" })).dataset };
    return step('file.write', { from: 'rows', path, mode: 'overwrite', ...options }, { inputs, ...more });
  };
  return { folder, host, callOf, step, read, write };
}

test('no spelling of a path, parameter, base folder or link reaches outside the roots', async () => {
  const { folder, read, write, step } = await worker(
    { 'private/secret.csv': SECRET, 'data-old/secret.csv': SECRET },
    { roots: ['data'] },
  );
  symlinkSync('../private', join(folder, 'data/link'));
  symlinkSync('../private/secret.csv', join(folder, 'data/linked.csv'));
  symlinkSync('in.csv', join(folder, 'data/fine.csv'));
  const secret = join(folder, 'private/secret.csv');
  const before = tree(join(folder, 'private'));
  const paths = [secret, pathToFileURL(secret).href, 'data/../private/secret.csv', 'data-old/secret.csv'];
  for (const path of [...paths, 'data/link/secret.csv', 'data/linked.csv']) {
    await expect(read(path), path).rejects.toThrow(REFUSED);
    await expect(write(path), path).rejects.toThrow(REFUSED);
    await expect(write(path, { mode: 'append' }), path).rejects.toThrow(REFUSED);
  }
  for (const path of ['data', 'data/**/*.csv', 'data/l*/secret.csv', 'data/link*.csv', '*/secret.csv', '{private,x}/*'])
    await expect(read(path), path).rejects.toThrow(REFUSED);
  const params = (value) => ({ params: { v: { type: 'string', value } } });
  await expect(read('{{v}}', params(secret))).rejects.toThrow(REFUSED);
  await expect(read('data/{{v}}', params('../private/secret.csv'))).rejects.toThrow('".."');
  await expect(read('secret.csv', { baseDir: join(folder, 'private') })).rejects.toThrow(REFUSED);
  await expect(write('data/link/new')).rejects.toThrow(REFUSED);
  expect([tree(join(folder, 'private')), readFileSync(secret, 'utf8')]).toEqual([before, SECRET]);

  expect((await read('data/fine.csv')).rows).toBe(1);
  await write('data/out.csv');
  await write('data/parts', { partitionBy: 'k' });
  expect((await step('file.read', { path: 'data/parts' })).rows).toBe(1);
});

test("the worker's own files are out of reach under a root", async () => {
  const own = ['.env', '.pgpass', '.kube/config', '.docker/config.json', 'prod.env', 'hive-site.xml', 'dist/tasks.js'];
  const hive = { type: 'hive', url: 'jdbc:hive2://127.0.0.1:1', trustStore: 'trust/authorities', staging: 'for-hive' };
  const files = [...own, 'trust/authorities', 'for-hive/rows.csv', 'staging/runs/rows.csv', 'staging/spools/rows.csv'];
  const { folder, read, write, step } = await worker(Object.fromEntries(files.map((path) => [path, SECRET])), {
    staging: 'staging',
    connections: { hive, hbase: { type: 'hbase', zookeeper: '127.0.0.1:1' } },
  });
  symlinkSync('../lading.yaml', join(folder, 'data/config.csv'));
  for (const path of [...files, 'lading.yaml', 'data/config.csv', 'lading.*', 'staging'])
    await expect(read(path), path).rejects.toThrow(REFUSED);
  for (const path of ['.docker/config.json', 'package.json', 'staging/runs/a.plan.json', 'for-hive/more.csv'])
    await expect(write(path), path).rejects.toThrow(REFUSED);
  await expect(step('hbase.read', { connection: 'hbase', catalog: 'lading.yaml' })).rejects.toThrow(REFUSED);
  await expect(write('.')).rejects.toThrow(/may not use|Will not overwrite/);
  for (const path of files) expect(readFileSync(join(folder, path), 'utf8')).toBe(SECRET);
});

test('a worker that starts in / does not take the whole disk as its root', async () => {
  const outside = project({ 'secret.csv': SECRET });
  const { folder, read } = await worker({}, { staging: 'staging' }, parse(outside).root);
  await expect(read(join(outside, 'secret.csv'))).rejects.toThrow(REFUSED);
  expect((await read(join(folder, 'data/in.csv'))).rows).toBe(1);
});

test('in Blob storage too, whatever the scheme, and no other host is asked', async () => {
  const { root, url, storage, put, files } = await blobContainer();
  let asked = 0;
  const stranger = await serve((_, reply) => reply.end(String(asked++)));
  const staging = `${root.replace('wasb', 'abfs')}/data/staging`;
  const { read, write } = await worker({}, { storage, staging, roots: [`${root}/data`, `${url}/data`] });
  for (const path of ['data/in.csv', 'data-old/secret.csv', 'secret.csv']) await put(path, SECRET);
  const refused = [
    ...['secret.csv', 'data-old/secret.csv', 'data/a\\..\\..\\secret.csv'].map((path) => `${root}/${path}`),
    ...['staging/runs/a.json', 'staging//./runs/a.json', 'staging\\runs\\a.json'].map((path) => `${root}/data/${path}`),
    ...['data/%2e%2e/secret.csv', 'data/staging/%72uns/a.json'].map((path) => `${url}/${path}`),
    `${stranger}/account/box/in.csv?sig=abc`,
  ];
  for (const path of refused) {
    await expect(read(path), path).rejects.toThrow(REFUSED);
    await expect(write(path), path).rejects.toThrow(REFUSED);
  }
  await expect(read(`${root}/data/../secret.csv`)).rejects.toThrow('leaves its folder');
  expect([asked, (await files()).filter((name) => name.endsWith('a.json'))]).toEqual([0, []]);
  expect((await read(`${root}/data/in.csv`)).rows).toBe(1);
});

test('a forged dataset, plan, receipt or id opens nothing', async () => {
  const { folder, host, callOf, step, read } = await worker();
  const { dataset } = await read('data/in.csv');
  const staging = join(folder, '.lading/staging');
  writeFiles(folder, { 'data/forged.json': readFileSync(join(staging, dataset.manifest), 'utf8') });
  const forged = ['../../data/forged.json', join(folder, 'data/forged.json'), `${dataset.manifest}/../../x`, undefined];
  for (const manifest of forged) {
    const inputs = { t: { ...dataset, manifest } };
    const message = 'not a dataset or plan that Lading made';
    await expect(step('sql', { query: 'from t' }, { inputs })).rejects.toThrow(message);
    await expect(step('file.write', { from: 't', path: 'data/out.csv' }, { inputs })).rejects.toThrow(message);
    await expect(lifecycle.split(host, { plan: manifest }, 'read', 0)).rejects.toThrow(message);
  }
  const call = callOf('file.write', { from: 't', path: 'data/out.csv' }, { inputs: { t: dataset } });
  const { plan } = await lifecycle.begin(host, call);
  await expect(lifecycle.finish(host, { ...call, plan }, ['../../x'])).rejects.toThrow('not a dataset or plan');
  await expect(lifecycle.begin(host, { ...call, id: '../../data' })).rejects.toThrow('not the id of a Lading step');
  expect((await step('sql', { query: 'from t' }, { inputs: { t: dataset } })).rows).toBe(1);
});

test('SQL sees its inputs and nothing else, in a query, a where and a check', async () => {
  const { folder, step, read } = await worker();
  const file = join(folder, 'data/in.csv');
  const inputs = { t: (await read('data/in.csv')).dataset };
  const queries = [
    ...['read_text', 'read_blob', 'read_csv', 'glob', 'sniff_csv', 'query_table', 'system.main."READ_TEXT"'].map(
      (name) => `select * from ${name}('${file}')`,
    ),
    `select * from '${file}'`,
    `select * from (describe '${file}')`,
    `select * from (summarize '${file}')`,
    `select * from range((select count(*) from read_text('${file}')))`,
    `with "${file}" as (from "${file}") select * from "${file}"`,
    `select * from (with "${file}" as (select 1) select 1), "${file}"`,
    ...['duckdb_settings', 'pg_catalog.pg_settings', 'duckdb_views', 'sqlite_master'].map(
      (name) => `select * from ${name}`,
    ),
    'with duckdb_views as (from duckdb_views) select * from duckdb_views',
    'with recursive duckdb_views as (from duckdb_views union all from duckdb_views where false) select * from duckdb_views',
    'with a as (from duckdb_views), duckdb_views as (select 1) select * from a',
    "select getenv('HOME')",
    "select ('temp_directory').current_setting()",
    "select list_transform(['temp_directory'], lambda name: current_setting(name))",
    `select 1) TO '${file}'; --`,
  ];
  const confined = { kind: 'Invalid', message: expect.stringMatching(/nothing else|no table|cannot be parsed/) };
  for (const query of queries) {
    const condition = `exists (${query})`;
    await expect(step('sql', { query }, { inputs }), query).rejects.toMatchObject(confined);
    await expect(step('file.read', { path: file, where: condition }), query).rejects.toMatchObject({ kind: 'Invalid' });
    for (const sql of [query, condition])
      await expect(step('check', { from: 't', rules: [{ sql }] }, { inputs }), sql).rejects.toMatchObject({
        kind: 'Invalid',
      });
  }
  expect((await step('file.read', { path: file, where: 'exists (select 1)' })).rows).toBe(1);
  expect((await step('check', { from: 't', rules: [{ sql: 'exists (select 1)' }] }, { inputs })).rows).toBe(1);
});
