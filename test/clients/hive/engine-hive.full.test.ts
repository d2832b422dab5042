import { expect, test } from 'vitest';
import { table } from '../../support/rows.ts';
import { engineContract, engineWorkplace } from './engine-contract.ts';
import { warehouse } from './write-support.ts';

const hive = warehouse();
const open = engineWorkplace(() => hive.connection);

engineContract(open, 'Hive', 'wide');

test("a step joins Hive's own table of the same name, and leaves it as it was", async () => {
  const { query } = await open();
  await hive.write('people', table({ id: 'int', name: 'string' }, [[1, 'Ada']]));
  const people = table({ id: 'int', seen: 'timestamp' }, [[1, '9999-12-31 23:59:59.999999']]);
  const text = `select theirs.name, ours.seen from people ours join ${hive.database}.people theirs using (id)`;
  expect((await query(text, { people })).rows).toEqual([['Ada', '9999-12-31 23:59:59.999999']]);
  expect(await hive.tables()).toEqual(['people']);
  expect(await hive.rows('people')).toEqual([['1', 'Ada']]);
});
