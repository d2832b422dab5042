import { expect, test } from 'vitest';
import { warehouse } from '../clients/hive/write-support.ts';

const hive = warehouse();

test("jobs that run at once inside the sandbox's HiveServer2 do not disturb each other", async () => {
  const names = ['a', 'b', 'c'];
  const ids = "select pos as id from (select posexplode(split(space(199999), ' '))) as numbers";
  for (const name of names) await hive.sql(`create external table ${name} stored as textfile as ${ids}`);
  const sums = await Promise.all(
    names.map((name) => hive.sql(`select sum(id), count(md5(repeat(id, 100))) from ${name}`)),
  );
  expect(sums).toEqual(names.map(() => [['19999900000', '200000']]));
});
