import { afterAll, expect, test } from 'vitest';
import { unique } from '../../runs/support.ts';
import { lading } from '../../support/cli.ts';
import { table, textRows } from '../../support/rows.ts';
import { releaseServer, server } from '../../support/servers.ts';
import { engineContract, engineWorkplace } from './engine-contract.ts';

const { url, staging } = await server('spark');
const connection = { url, staging: `${staging}/${unique('engine')}` };
const open = engineWorkplace(() => connection);
afterAll(() => releaseServer('spark'));

engineContract(open, 'Spark', 'micros');

test('two executor processes share a query, and `lading check` proves the connection', async () => {
  const { query, folder } = await open();
  const { rows } = await query(
    "select distinct reflect('java.lang.ProcessHandle', 'current') as process from range(0, 64, 1, 8)",
  );
  expect(rows).toHaveLength(2);
  expect(await lading(['check'], { cwd: folder })).toMatchObject({ code: 0, stdout: expect.stringMatching(/ok +big/) });
});

test('instants keep their type, types that Spark lacks arrive as text, and its own come back exactly', async () => {
  const { query } = await open();
  const odd = table({ at: 'timestamptz', id: 'uuid', doc: 'json', clock: 'time', nothing: 'void' }, [
    ['0001-01-01 00:00:00Z', '123e4567-e89b-12d3-a456-426614174000', '{"a":9007199254740993}', '23:59:59.5', null],
  ]);
  const own = "interval '1 02:03:04.000005' day to second as span, parse_json('[1]') as parsed, null as untyped";
  expect(await query(`select *, ${own} from odd`, { odd })).toEqual({
    types: {
      at: 'timestamp with local time zone',
      ...{ id: 'string', doc: 'string', clock: 'string', nothing: 'string' },
      ...{ span: 'duration', parsed: 'json', untyped: 'string' },
    },
    rows: [[...(await textRows(odd))[0], '26:03:04.000005', '[1]', null]],
  });
});

test('nanoseconds are refused by column and row, unless their loss is allowed', async () => {
  const { query } = await open();
  const times = table({ seen: 'timestamp' }, [['2024-01-01 00:00:00'], ['2024-01-01 00:00:00.123456789']]);
  expect((await query('select * from times', { times })).error).toMatch(/"times".*"seen", row 2.*timestampPrecision/);
  expect((await query('select * from times', { times }, { allowLoss: ['timestampPrecision'] })).rows).toEqual([
    ['2024-01-01 00:00:00'],
    ['2024-01-01 00:00:00.123456'],
  ]);
});
