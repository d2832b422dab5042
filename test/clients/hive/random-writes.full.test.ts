/** What Lading writes to a random table, Hive reads back. A refused write leaves the table as it was. */
import { afterAll, test, vi } from 'vitest';
import { hiveEngine } from '../../../src/clients/hive/engine/engine.ts';
import { hiveSink } from '../../../src/clients/hive/sink.ts';
import { mergeOptions, writeOptions } from '../../../src/clients/hive/write/options.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { writeTable } from '../../../src/engine/direct/tables.ts';
import { columnList, difference, leaf } from './random/model.ts';
import { readBack } from './random/read-back.ts';
import { FORMATS, RandomTable } from './random/tables.ts';
import { batchFrom, cellsOf, LONG, trials } from './random/trials.ts';

const { place, each } = trials();
afterAll(() => void vi.unstubAllEnvs());

const WRITABLE = [
  'transactional',
  'parquet',
  'text',
  'transactional',
  'avro',
  'orc',
  'transactional',
  'insert-only',
].map((name) => FORMATS.find((format) => format.name === name));
const REFUSALS =
  /Its partition .* Nothing was written|Use writeMode: staged|text table|cannot send nested binary|first second of 1970/;
/** What Hive does with many rows: it shuffles its joins, and sorts by partition. */
const LARGE = { 'hive.auto.convert.join': false, 'hive.optimize.sort.dynamic.partition.threshold': 1 };

test('append, overwrite and merge, staged, direct and with no staging', { timeout: LONG }, () =>
  each(WRITABLE.length, REFUSALS, async (dice, seed, judge) => {
    const format = WRITABLE[seed % WRITABLE.length];
    const made = new RandomTable(dice, place.hive, `t${seed}`, place.folder, format, { printable: true });
    const isAcid = format.name === 'transactional';
    const differs = async () =>
      difference(
        made.allColumns,
        made.rows,
        await readBack(place.hive, made.name, made.allColumns, made.columns.length),
      );
    await made.create();
    await made.load();
    for (let writes = 0; writes < 2; writes++) {
      if (dice.oneIn(2)) await made.alter();
      // Hive's own SELECT, which judges here, changes the lists of a partition that is not ORC in a table that is.
      const hasLists = columnList(made.columns).includes('array');
      if (format.name === 'parquet' && made.partitionColumns.length > 0 && dice.oneIn(2) && !hasLists)
        await made.changeFormat('orc');
      const route = dice.pick(
        isAcid ? ['staged', 'direct', 'direct', 'merge', 'merge'] : ['staged', 'staged', 'staged', 'inline'],
      );
      const mode = dice.pick(['append', 'append', 'overwrite']);
      const partitions = [dice.pick(made.held)?.partition ?? made.drawPartition(), made.drawPartition()];
      const rows = made
        .drawRows()
        .slice(0, route === 'inline' ? 12 : undefined)
        .map((own) => ({ own, partition: dice.pick(partitions) }));
      if (route === 'merge')
        for (const [i, old] of made.held.slice(0, 5).entries())
          rows[i] = { own: [old.own[0], ...rows[i].own.slice(1)], partition: old.partition };
      const isReplaced = ({ own, partition }) =>
        route === 'merge'
          ? rows.slice(0, 5).some((row) => row.own[0] === own[0])
          : mode === 'overwrite' && rows.some((row) => String(row.partition) === String(partition));
      const keys = { connection: 'hive', table: made.name, settings: dice.oneIn(2) ? LARGE : undefined };
      const options: any =
        route === 'merge'
          ? mergeOptions.parse({ ...keys, on: ['id'] })
          : writeOptions.parse({ ...keys, mode, writeMode: route === 'direct' ? 'direct' : 'staged' });
      const connection = { ...place.connection, ...(route === 'inline' && { staging: undefined }) };
      const batch = batchFrom(
        made.allColumns,
        rows.map(({ own, partition }) => [...own, ...partition]),
      );
      vi.stubEnv('LADING_TEST_PIECE_ROWS', String(Math.ceil(rows.length / dice.pick([1, 3]))));
      made.history.push(
        `Lading: ${route} ${mode} of ${rows.length} rows into ${JSON.stringify(partitions)}${keys.settings ? ', as if large' : ''}`,
      );
      const write = async () => {
        const refusal = await writeTable(hiveSink, {
          connection,
          options,
          schema: batch.schema,
          batches: [batch],
        }).then(
          () => undefined,
          (error) => error,
        );
        if (!refusal) made.held = [...made.held.filter((row) => !isReplaced(row)), ...rows];
        return (await differs()) ?? (refusal && Promise.reject(refusal));
      };
      await judge(route, write, () => made.history.join('\n  '));
    }
  }),
);

const QUERIES = [
  'select * from t',
  'select * from t order by id',
  'select a.* from t a join t b on a.id = b.id',
  'select * from t where id % 2 = 0 union all select * from t where id % 2 = 1',
  'with w as (select * from t distribute by id) select * from w',
];

test('engine: hive gives the rows of its input back', { timeout: LONG }, () =>
  each(QUERIES.length, REFUSALS, async (dice, seed, judge) => {
    const columns = [
      { name: 'id', type: leaf('int') },
      ...Array.from({ length: 7 }, (_, i) => ({ name: `c${i}`, type: dice.type({}) })),
    ];
    const [rows, query] = [dice.rows(columns, {}, 0), QUERIES[seed % QUERIES.length]];
    const connection = {
      ...place.connection,
      ...(dice.oneIn(2) && { settings: { 'hive.auto.convert.join': 'false' } }),
    };
    const pieces = [rows.slice(0, 5), rows.slice(5)].map((some) => batchFrom(columns, some));
    const result = () =>
      withContext({}, async (context) => {
        const request = { connection, context, options: { query } };
        const { state } = await hiveEngine.begin(request, [{ name: 't', schema: pieces[0].schema, rows: rows.length }]);
        const receipts = [];
        for (const [index, batch] of pieces.entries()) {
          const task = { index, count: 2, firstRow: index * 5, rows: batch.length, batches: [batch] };
          receipts.push((await hiveEngine.stage(request, state, 0, task)).receipt);
        }
        const { schema, splits } = await hiveEngine.continue(request, state, receipts);
        const got = [];
        for (const split of splits) got.push(...(await cellsOf(hiveEngine.read(request, state, schema, split))));
        await hiveEngine.cleanUp(request);
        return difference(columns, rows, got);
      });
    await judge('engine', result, () => `${query}, on ${rows.length} rows`);
  }),
);
