import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { withSession } from '../../../src/clients/hive/client/session.ts';
import { openParquet } from '../../../src/formats/parquet/index.ts';
import { LocalStore } from '../../../src/storage/local-store.ts';
import { sourceOf } from '../../data/support.ts';
import { textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';

test("Hive's Parquet, with INT96, Julian dates and its own lists, is read exactly", async () => {
  const hive = await server('hive');
  const name = `parquet_${randomBytes(4).toString('hex')}`;
  const folder = new LocalStore(`${hive.staging}/${name}`);
  const times = [
    '0001-01-01 00:00:00.000000001',
    '1500-03-01 12:00:00',
    '1582-10-04 23:59:59',
    '9999-12-31 23:59:59.9999999',
  ];
  const dates = times.map((time) => time.slice(0, 10));
  const list = (type: string, texts: string[]) => `array(${texts.map((text) => `cast('${text}' as ${type})`)})`;
  try {
    await withSession({ url: hive.url } as any, { signal: AbortSignal.timeout(240_000) }, (session) =>
      session.execute(
        `insert overwrite directory 'file://${folder.localPath()}' stored as parquet
         select ${list('timestamp', times)}, ${list('date', dates)}, map('k', cast(-1.25 as decimal(5,2)))`,
        { settings: { 'parquet.compression': 'SNAPPY' } },
      ),
    );
    const [{ path }] = (await folder.list('')).filter(({ path }) => !/^[._]/.test(path));
    const bytes = Buffer.from(await folder.read(path));
    const file = await openParquet(sourceOf(bytes));
    expect(await textRows(file.read())).toEqual([[JSON.stringify(times), JSON.stringify(dates), '{"k":-1.25}']]);
  } finally {
    await folder.remove('');
  }
});
