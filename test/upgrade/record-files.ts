/** Makes a sample of each format that Lading stores in files, in a project's folder. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { spoolWriter } from '../../src/clients/socket/read/spool.ts';
import { writeStaged } from '../../src/engine/staging.ts';
import { writeManifest, writeParts } from '../../src/formats/dataset/index.ts';
import { LocalStore } from '../../src/storage/local-store.ts';
import { table } from '../support/rows.ts';
import { DATASET, incremental, newFiles, once } from './samples.ts';

export async function recordFiles(lading, folder: string) {
  mkdirSync(join(folder, 'inbox'), { recursive: true });
  writeFileSync(join(folder, 'in.csv'), 'id,version\na,1\nb,2\n');
  writeFileSync(join(folder, 'inbox/a.csv'), 'id\na\n');
  for (const pipeline of [incremental, once, newFiles])
    await lading.run(pipeline, { id: pipeline.name, baseDir: folder });

  const store = new LocalStore(folder);
  const batch = table(DATASET.columns, DATASET.rows);
  const parts = [];
  for (const format of ['arrow', 'parquet'] as const)
    parts.push(...(await writeParts(store, 'dataset/part', batch.schema, [batch], { format })));
  await writeManifest(store, 'dataset/manifest.json', batch.schema, parts);
  await writeStaged(store, 'receipt.json', { rows: 1 });
  await (await spoolWriter(store.at('spool')))(Buffer.from('foo\nbar\n'));
}
