/**
 * Stages rows for ingestion: checks them, encodes gzipped CSV and uploads it to Azurite. The peer is DuckDB's
 * COPY to gzipped CSV, then the Blob SDK's upload. No ingestion is timed, since only a stand-in could answer.
 */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BlobServiceClient, ContainerClient, ContainerSASPermissions } from '@azure/storage-blob';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Sandbox } from '../sandbox/sandbox.ts';
import { connectionOptions, writeOptions } from '../src/clients/kusto/options.ts';
import { kustoSink } from '../src/clients/kusto/sink.ts';
import { withContext } from '../src/engine/direct/call.ts';
import { benchOptions, measureProcess, medianOf, megabytes } from './measure.ts';
import { type Figures, report } from './results.ts';
import { withSandbox } from './servers.ts';
import { visits, visitsParquet } from './visits.ts';

interface Job {
  readonly who: 'Lading' | 'DuckDB';
  readonly rows: number;
  readonly cluster: string;
  readonly database: string;
  readonly sasUrl: string;
  readonly folder: string;
}

async function duckdb(): Promise<DuckDBConnection> {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  return (await DuckDBInstance.create()).connect();
}

/** In queued mode, `stage` uploads and only the commit queues. */
async function stageWithLading({ rows, cluster, database, sasUrl }: Job): Promise<void> {
  const { schema, batches } = await visits(rows);
  const connection = connectionOptions.parse({ cluster, database, auth: 'none', storage: { sasUrl } });
  const options = writeOptions.parse({
    connection: 'kusto',
    table: 'Visits',
    writeMode: 'queued',
    tableCreate: 'CreateIfNotExist',
  });
  await withContext({}, async (context) => {
    const request = { options, connection, context, commitKey: context.id, schema, rows, timeUnits: {} };
    const plan = await kustoSink.begin(request);
    if (plan.outcome !== 'write') throw new Error(plan.summary);
    await kustoSink.stage(request, plan.state, { index: 0, count: 1, firstRow: 0, rows, batches });
  });
}

async function stageWithDuckDb({ rows, sasUrl, folder }: Job): Promise<void> {
  const [source, path] = [await visitsParquet(rows), join(folder, 'peer.csv.gz')];
  await (await duckdb()).run(
    'copy (from read_parquet($source)) to $path (format csv, header false, compression gzip)',
    { source, path },
  );
  await new ContainerClient(sasUrl).getBlockBlobClient('peer.csv.gz').uploadFile(path);
  await rm(path);
}

/** The count and checksum of the blobs' rows. The blobs are then removed. */
async function drain(container: ContainerClient, folder: string): Promise<string> {
  const downloads = join(folder, 'downloads');
  await mkdir(downloads);
  let count = 0;
  for await (const { name } of container.listBlobsFlat()) {
    await container.getBlobClient(name).downloadToFile(join(downloads, `${count++}.csv.gz`));
    await container.deleteBlob(name);
  }
  const types = [...Array(8).fill('varchar'), 'double', 'bigint', 'bigint'].map((type, i) => `c${i}: '${type}'`);
  const csv = `read_csv($files, header = false, auto_detect = false, quote = '"', columns = {${types}})`;
  const result = await (await duckdb()).runAndReadAll(`select count(*), sum(hash(t)) from ${csv} t`, {
    files: join(downloads, '*'),
  });
  await rm(downloads, { recursive: true });
  return result.getRows()[0].join();
}

async function compare(sandbox: Sandbox, folder: string): Promise<void> {
  const { rows, repeat } = benchOptions({ rows: 20_000_000, repeat: 1 });
  await visitsParquet(rows);
  const [kusto, azurite] = await Promise.all([sandbox.up('kusto'), sandbox.up('azurite')]);
  const container = BlobServiceClient.fromConnectionString(azurite.connectionString).getContainerClient('bench');
  await container.createIfNotExists();
  const expiresOn = new Date(Date.now() + 86_400_000);
  const sasUrl = await container.generateSasUrl({ permissions: ContainerSASPermissions.parse('rwdl'), expiresOn });
  const checksums = new Set<string>();
  const figures: Figures[] = [];
  for (const who of ['Lading', 'DuckDB'] as const) {
    const job: Job = { who, rows, ...kusto, sasUrl, folder };
    const measured = await medianOf(repeat, async () => {
      const run = await measureProcess(process.execPath, [fileURLToPath(import.meta.url), 'job', JSON.stringify(job)]);
      checksums.add(await drain(container, folder));
      return run;
    });
    figures.push(measured);
  }
  if (checksums.size !== 1 || ![...checksums][0].startsWith(`${rows},`))
    throw new Error(`The blobs differ: ${[...checksums].join(' and ')}`);
  const [lading, peer] = figures;
  report({
    work: 'Parquet to gzipped CSV blobs for Kusto',
    rows,
    lading,
    peer: { name: 'DuckDB and the Blob SDK', ...peer },
  });
  const work = `Peak memory, ${rows.toLocaleString('en-US')} rows staged for Kusto`;
  report({ work, value: megabytes(lading.peakBytes ?? Number.NaN), unit: 'MB', most: 1000 });
}

if (process.argv[2] === 'job') {
  const job: Job = JSON.parse(process.argv[3]);
  await (job.who === 'Lading' ? stageWithLading(job) : stageWithDuckDb(job));
} else {
  const folder = await mkdtemp(join(tmpdir(), 'lading-bench-'));
  await withSandbox((sandbox) => compare(sandbox, folder)).finally(() => rm(folder, { recursive: true, force: true }));
}
