import { expect, test } from 'vitest';
import { bindParams } from '../../src/clients/hive/hiveql/bind.ts';
import { bindKql } from '../../src/clients/kusto/kql/bind.ts';
import { toParams } from '../../src/core/param-values.ts';
import { fillTemplate } from '../../src/pipeline/templates.ts';
import { warningsOf } from '../../src/pipeline/warnings.ts';
import { compile } from '../support/pipelines.ts';

const params = toParams({
  day: { type: 'date', value: '2024-03-01' },
  at: { type: 'timestamp', value: '2024-01-01 01:05:09.123456789' },
  word: 'x',
});

test.each([
  ['{{day - 1}}', '2024-02-29'],
  ['{{ day-366d }}', '2023-03-01'],
  ['{{day + 2w | d.M.yy}}', '15.3.24'],
  ['{{day - 1 | yyyyMMdd}}/{{day|yyyy}}', '20240229/2024'],
  ['{{at - 2h | yyyy/MM/dd/HH}}', '2023/12/31/23'],
  ['{{at + 51s}}', '2024-01-01 01:06:00.123456789'],
  ['{{at - 5m | yyyy-MM-ddTHH:mm:ss.SSS}}', '2024-01-01T01:00:09.123'],
  ['{{other - 1}} {{day | upper}}', '{{other - 1}} {{day | upper}}'],
])('%s is %s', (text, filled) => {
  expect(fillTemplate(text, params)).toBe(filled);
});

test('a date that leaves the calendar is refused', () => {
  expect(() => fillTemplate('{{day + 3000000}}', params)).toThrow('outside the years 1 to 9999');
});

test('HiveQL and KQL take a template as a name, and inside a string', () => {
  expect(bindParams("from t_{{day - 1 | yyyyMMdd}} where d = '{{day - 1}}'", params)).toBe(
    "from `t_20240229` where d = '2024-02-29'",
  );
  expect(bindKql('T_{{day - 1 | yyyyMMdd}} | where d == "{{day - 1}}"', params)).toBe(
    'T_20240229 | where d == "2024-02-29"',
  );
});

const pipeline = (save, rows = {}) => ({
  name: 'p',
  params: { word: 'x' },
  steps: { rows: { uses: 'file.read', path: 'in.csv', ...rows }, save: { from: 'rows', ...save } },
});

test.each([
  ['{{run_date:yyyyMMdd}}', 'does not know the template {{run_date:yyyyMMdd}}'],
  ['{{run_date | YYYY}}', 'does not know the template'],
  ['{{ ds | replace("-", "") }}', 'does not know the template'],
  ['${LAKE:-lake}/x', 'does not expand ${NAME}'],
  ['{{rundate - 1}}', 'Did you mean "run_date"'],
  ['{{run_date | yyyymmdd}}', 'Use MM for the month'],
  ['{{run_date - 2h}}', 'no time of day'],
  ['{{run_date | yyy}}', 'a pattern has no "yyy"'],
  ['{{interval_start - 1}}', 'needs a unit'],
  ['{{word - 1}}', 'only a date or timestamp'],
])('%s is refused in a path, a table and a partition', async (text, message) => {
  const hive = { uses: 'hive.write', connection: 'hive', table: 't' };
  for (const save of [
    { uses: 'file.write', path: text },
    { ...hive, partition: { day: text } },
    { ...hive, table: text },
  ])
    await expect(compile(pipeline(save))).rejects.toMatchObject({
      kind: 'Invalid',
      message: expect.stringContaining(message),
    });
});

const overwrite = { uses: 'file.write', path: 'out', mode: 'overwrite' };
const incremental = { incremental: { column: 'id' } };

test.each([
  [pipeline({ ...overwrite, path: 'out/$run_date' }), /\$run_date is not filled in "path"/],
  [pipeline(overwrite, { where: "day = '{{run_date}}'" }), /not filled in "where". Write \$run_date/],
  [pipeline({ uses: 'task', activity: 'a', with: { text: '{{word | upper}}' } }), /left as it is/],
  [pipeline(overwrite, incremental), /onlyNewRows/],
  [pipeline({ ...overwrite, partitionBy: 'day', partitionOverwrite: 'dynamic' }, incremental), /onlyNewRows/],
  [pipeline({ ...overwrite, onlyNewRows: true }, incremental), /^$/],
  [pipeline({ ...overwrite, path: 'cost$usd/{{run_date - 1}}' }), /^$/],
])('a likely mistake is a warning: %#', async (given, expected) => {
  const compiled = await compile(given);
  expect(compiled.steps.flatMap((step) => warningsOf(compiled, step)).join('\n')).toMatch(expected);
});
