/** Against ORC's Java library from Hive's jars, which can be set to versions, zones and calendars that one server cannot. */
import { deepStrictEqual } from 'node:assert';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { hiveClassPath, hiveJars, hiveJvmOptions } from '../../../sandbox/hive/jars.ts';
import { classPathOption, java } from '../../../sandbox/java.ts';
import { compareValues, OUTCOMES } from '../../../src/data/predicate/order.ts';
import { formatDate, formatTimestamp } from '../../../src/data/time/calendar.ts';
import { formatDecimal } from '../../../src/data/values/decimal.ts';
import { formatValue } from '../../../src/data/values/value-text.ts';
import { rowsOf } from '../../../src/data/values/values.ts';
import { openOrc, WRITE_COMPRESSIONS } from '../../../src/formats/orc/index.ts';
import { decodeMessage, encodeMessage } from '../../../src/formats/orc/messages.ts';
import { table, textRows } from '../../support/rows.ts';
import { compare, encode, range, readBatches, run, sourceOf, temporaryFolder } from './support.ts';

const folder = temporaryFolder();

async function javaPeer(commands: string[][]): Promise<number[][]> {
  writeFileSync(join(folder, 'commands'), commands.map((words) => words.join('\t')).join('\n'));
  const classPath = classPathOption(hiveClassPath(await hiveJars()));
  const args = [...hiveJvmOptions(), ...classPath, join(import.meta.dirname, 'OrcPeer.java'), 'commands'];
  const { stdout } = await run(java(), args, { cwd: folder, maxBuffer: 1 << 28 });
  return [...stdout.matchAll(/^ids (.*)$/gm)].map((match) => JSON.parse(match[1]));
}

describe('files of the Java writer', () => {
  const schema = 'struct<id:int,n:bigint,flag:boolean,few:string,many:string,d:decimal(30,6),day:date,t:timestamp>';
  const times = [
    '0001-01-02 12:00:00',
    '1012-02-21 01:02:03.000000004',
    '1582-10-04 12:00:00.5',
    '1582-10-15 12:00:00',
    '1850-06-01 12:00:00.25',
    '1900-05-05 12:34:56.1',
    '1969-12-30 23:59:59.999999999',
    '1969-12-31 20:00:00.5',
    '1970-01-01 03:00:00.5',
    '2021-03-14 01:59:59',
    '2021-03-14 03:00:00',
    '2021-11-07 01:30:00',
    '2500-07-01 00:00:00',
    '9999-12-31 23:59:59.999999999',
  ];
  const rows = range(3500, (i) => [
    String(i),
    i % 11 ? String(i % 97 ? BigInt((i * 7919) % 1000) - 500n : BigInt(i) ** 5n) : null,
    i % 7 ? String(i % 3 === 0) : null,
    i % 13 ? `naïve ${i % 9}` : null,
    `row ${i} ${'la'.repeat(i % 40)}`,
    formatDecimal(BigInt(i - 1000) ** BigInt(i % 7) * 10n ** BigInt(i % 8), 6),
    i % 2 ? times[i % times.length].slice(0, 10) : formatDate(i * 800 - 719_162).replace(/^1582/, '1583'),
    i > 3000 ? formatTimestamp(BigInt(i) ** 5n) : times[Math.floor(i / 7) % times.length],
  ]);
  const files = [
    ['0.11', 'NONE', 'UTC', 'hybrid'],
    ['0.11', 'ZLIB', 'America/Los_Angeles', 'hybrid'],
    ['0.12', 'LZO', 'Asia/Kolkata', 'hybrid'],
    ['0.12', 'LZ4', 'Australia/Lord_Howe', 'hybrid'],
    ['0.12', 'SNAPPY', 'GMT+05:45', 'hybrid'],
    ['0.12', 'ZLIB', 'PST', 'hybrid'],
    ['0.12', 'NONE', 'Europe/Berlin', 'hybrid'],
    ['0.12', 'ZSTD', 'UTC', 'proleptic'],
  ].map((settings, i) => ({ name: `java-${i}.orc`, settings }));

  beforeAll(async () => {
    writeFileSync(join(folder, 'rows'), rows.map((row) => row.map((cell) => cell ?? '\\N').join('\t')).join('\n'));
    await javaPeer(files.map(({ name, settings }) => ['write', name, schema, 'rows', ...settings]));
  });

  test.each(files)('$settings', async ({ name }) => {
    const path = join(folder, name);
    deepStrictEqual(await textRows(await readBatches(path)), rows);
    const tail = await readBatches(path, { predicate: compare('id', '>=', '2500'), contiguous: true });
    deepStrictEqual(await textRows(tail), rows.slice(2000));
    for (const [column, at, value] of [
      ['t', 7, times[0]],
      ['t', 7, rows[3499][7]!],
      ['day', 6, '0001-01-01'],
      ['d', 5, rows[3499][5]!],
    ] as const) {
      const found = await textRows(await readBatches(path, { predicate: compare(column, '=', value) }));
      deepStrictEqual(
        found,
        rows.filter((row) => row[at] === value),
      );
    }
  });

  test('with no calendar marker they are hybrid, unless the caller knows better', async () => {
    const marked = readFileSync(join(folder, files[0].name));
    const at = marked.length - 1 - marked.at(-1)!;
    const postScript = decodeMessage('PostScript', marked.subarray(at, -1));
    const footerAt = at - postScript.footerLength!;
    const footer = encodeMessage('Footer', {
      ...decodeMessage('Footer', marked.subarray(footerAt, at)),
      calendar: undefined,
    });
    const end = encodeMessage('PostScript', { ...postScript, footerLength: footer.length });
    const source = sourceOf(Buffer.concat([marked.subarray(0, footerAt), footer, end, Buffer.of(end.length)]));
    expect((await textRows((await openOrc(source)).read()))[1][6]).toBe('1012-02-21');
    expect((await textRows((await openOrc(source, { unmarkedCalendar: 'proleptic' })).read()))[1][6]).toBe(
      '1012-02-27',
    );
  });
});

test("Java's pushed filters keep every matching row of Lading's files, and do skip others", async () => {
  const long = 'é'.repeat(600);
  const cases: [type: string, javaType: string, values: string[]][] = [
    [
      'bigint',
      'LONG',
      ['9223372036854775807', '9223372036854775806', '-9223372036854775808', '-1', '4294967296', '4294967296'],
    ],
    ['double', 'FLOAT', ['NaN', '1', '2', 'NaN', '0', '0', '-Infinity', 'Infinity', '5', '6', '1e308', '1e308']],
    ['string', 'STRING', [`${long}a`, `${long}b`, 'a\uff21', 'a😀', '', 'b', '😀', '😀x', '😀', '\uff21', 'z', 'z']],
    ['decimal(38,10)', 'DECIMAL', [`${'9'.repeat(28)}.9999999999`, '9'.repeat(28), '-0.0000000001', '0', '1.5', '1.5']],
    ['decimal(9,2)', 'DECIMAL', ['-9999999.99', '-1', '0.01', '0.1', '7', '7']],
    ['date', 'DATE', ['1600-01-01', '1969-12-31', '1970-01-01', '2024-02-29', '9999-12-31', '9999-12-31']],
    ['boolean', 'BOOLEAN', ['true', 'true', 'false', 'false', 'true', 'false']],
    [
      'timestamp',
      'TIMESTAMP',
      [
        '2020-01-01 00:00:00.000000001',
        '2020-01-01 00:00:00.000999999',
        '1969-12-31 23:59:58.000000001',
        '1969-12-31 23:59:58.9999999',
        '0001-01-01 00:00:00',
        '1582-10-10 00:00:00',
        '9999-12-31 23:59:59.999999998',
        '9999-12-31 23:59:59.999999999',
      ],
    ],
  ];
  const probes = [];
  for (const [i, [type, javaType, values]] of cases.entries()) {
    const cells = [...values, null, null, null, values[0]];
    const batch = table(
      { id: 'int', x: type },
      cells.map((cell, id) => [id, cell]),
    );
    const file = `ours-${i}.orc`;
    writeFileSync(join(folder, file), await encode(batch, { rowGroupRows: 2, compression: WRITE_COMPRESSIONS[i % 4] }));
    const column = rowsOf(batch).map((row) => row[1]);
    const idsWhere = (test: (value: any) => boolean) => column.flatMap((value, id) => (test(value) ? [id] : []));
    probes.push({
      file,
      rows: cells.length,
      words: [javaType, 'null', values[0]],
      ids: idsWhere((value) => value === null),
    });
    for (const literal of new Set(column.filter((value) => value !== null))) {
      for (const [op, outcomes] of Object.entries(OUTCOMES)) {
        const ids = idsWhere((value) => value !== null && outcomes[Math.sign(compareValues(value, literal)) + 1]);
        // Java orders strings by UTF-16, so a range there is another range, but equality is the same.
        if (javaType === 'STRING' && /[\uff21😀]/u.test(literal as string) && op !== '=') continue;
        probes.push({
          file,
          rows: cells.length,
          words: [javaType, op, formatValue(batch.schema[1].type, literal)],
          ids,
        });
      }
    }
  }
  const kept = await javaPeer(probes.map(({ file, words }) => ['scan', file, 'x', ...words]));
  expect(kept).toHaveLength(probes.length);
  expect(probes.filter(({ ids }, i) => ids.some((id) => !kept[i].includes(id)))).toEqual([]);
  const skipping = probes.filter(({ rows, words }, i) => words[1] === '=' && kept[i].length <= rows - 4);
  expect(new Set(skipping.map(({ file }) => file)).size).toBe(cases.length);
});
