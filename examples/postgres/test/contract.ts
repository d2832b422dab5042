// Runs Lading's contract suite on the database that POSTGRES_URL names. It leaves tables there, so use a scratch one.
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import { type Batch, batchFromText, batchToText, sinkContract, sourceContract } from 'lading/connector';
import pg from 'pg';
import connector from '../definition.js';

const url = process.env.POSTGRES_URL;
if (!url) throw new Error('Set POSTGRES_URL to a scratch database, as in postgres://user@localhost/scratch.');

const newTable = (): string => `contract_${randomBytes(6).toString('hex')}`;

async function ask(text: string, ...values: unknown[]): Promise<(string | null)[][]> {
  const client = new pg.Client({ connectionString: url, options: '-c datestyle=ISO -c extra_float_digits=3' });
  await client.connect();
  return (await client.query({ text, values, rowMode: 'array' }).finally(() => client.end())).rows;
}

/** It has its own SQL, so that a fault in the source cannot hide one in the sink. */
async function readBack(table: string, { schema }: Batch): Promise<Batch[]> {
  const [[found]] = await ask('select to_regclass($1)', table);
  const columns = schema.map(({ name, type }) => (type.kind === 'binary' ? `encode(${name}, 'hex')` : `${name}::text`));
  return found ? [batchFromText(schema, await ask(`select ${columns.join(', ')} from ${table}`))] : [];
}

const writes = await sinkContract({
  connector,
  uses: 'postgres.write',
  atomic: true,
  types: [
    'boolean',
    'int16',
    'int32',
    'int64',
    'float32',
    'float64',
    'decimal',
    'string',
    'binary',
    'uuid',
    'json',
    'date',
    'time',
    'timestamp',
  ],
  extremes: { timestamp: ['timestamp', '0001-01-01 00:00:00', '9999-12-31 23:59:59.999999', '2024-03-10 02:30:00.5'] },
  async create(like) {
    const table = newTable();
    return { connection: { url }, options: { table }, read: () => readBack(table, like) };
  },
});

const reads = await sourceContract({
  connector,
  uses: 'postgres.read',
  async create(batches) {
    const table = newTable();
    await ask(`create table ${table} (id bigint, name text, score float8)`);
    for (const row of batches.flatMap(batchToText)) await ask(`insert into ${table} values ($1, $2, $3)`, ...row);
    return { connection: { url }, options: { table, splitBy: 'score', splits: 3 } };
  },
});

for (const { name, run } of [...writes, ...reads]) test(name, run);
