/** Each way to read a random table gives the rows that were put in, or refuses for a reason that the docs give. */
import { test } from 'vitest';
import { difference, hiveType, leaf } from './random/model.ts';
import { FORMATS, RandomTable } from './random/tables.ts';
import { cellsOf, LONG, trials } from './random/trials.ts';
import { open } from './read-support.ts';

const { place, each } = trials();

const REFUSALS = new RegExp(
  [
    'cannot send nested binary',
    'first second of 1970',
    'Use readMode: fetch',
    'has both NULL and the value',
    'which Hive reads as true',
    'Permanent.*DateTimeException',
    'that is not ORC itself',
    'HiveQL shows that as',
  ].join('|'),
);
/** What Hive does with a large table: a job, of many tasks. */
const LARGE = { 'hive.fetch.task.conversion': 'none', 'tez.grouping.min-size': 1, 'tez.grouping.max-size': 20_000 };

async function readEachWay(dice, judge, made: RandomTable, columns, rows) {
  const table = made.name;
  const modes = {
    fetch: { table, readMode: 'fetch', settings: dice.oneIn(3) ? LARGE : undefined },
    staged: { table, readMode: 'staged', settings: dice.oneIn(2) ? LARGE : undefined },
    sorted: { query: `select * from ${table} order by id` },
    ...(/orc|parquet/.test(made.format.storage) && { direct: { table, readMode: 'direct' } }),
  };
  for (const [mode, options] of Object.entries(modes)) {
    const read = async () => {
      const warnings = [];
      const { batches } = await open(place.connection, options, { warn: (text) => warnings.push(text) });
      const found = difference(columns, rows, await cellsOf(batches));
      if (found && warnings.length > 0) throw new Error(`${warnings}, and ${found}`);
      return found;
    };
    await judge(mode, read, () => made.history.join('\n  '));
  }
}

test('fetch, staged, direct and a sorted query', { timeout: LONG }, () =>
  each(FORMATS.length, REFUSALS, async (dice, seed, judge) => {
    const format = FORMATS[seed % FORMATS.length];
    const made = new RandomTable(dice, place.hive, `t${seed}`, place.folder, format);
    await made.create();
    await made.load();
    for (let changes = dice.below(3); changes > 0; changes--) {
      await made.alter();
      if (dice.oneIn(2)) await made.alter();
      if (/^(parquet|rcfile|text)$/.test(format.name) && made.partitionColumns.length > 0 && dice.oneIn(3))
        await made.changeFormat('orc');
      await made.load();
    }
    await readEachWay(dice, judge, made, made.allColumns, made.rows);
  }),
);

const WITH_UNIONS = FORMATS.filter(({ name }) => /^(orc|transactional|text|sequence)$/.test(name));
/** Hive fails on some unions whose member is NULL, which every third seed has. */
const UNION_REFUSALS = new RegExp(`${REFUSALS.source}|holds unions|^Permanent: Hive: The query failed`);
const ZONED = 'timestamp with local time zone';

/** No JSON holds these two types, so Hive makes them from other columns. It cannot keep a zoned timestamp in ORC. */
test('unions and zoned timestamps', { timeout: LONG }, () =>
  each(WITH_UNIONS.length, UNION_REFUSALS, async (dice, seed, judge) => {
    const format = WITH_UNIONS[seed % WITH_UNIONS.length];
    const made = new RandomTable(dice, place.hive, `u${seed}`, place.folder, format);
    // In a text file, Hive gives the parts of a nested member the separators of another depth.
    const depth = format.limits.delimited ? 0 : 1;
    const [left, right] = ['c0', 'c1'].map((name) => ({ name, type: dice.type(made.limits, depth) }));
    const [id] = made.columns;
    const time = leaf('timestamp');
    const parts = [id, left, right, { name: 'side', type: leaf('boolean') }, { name: 'moment', type: time }];
    const hasMember = ([, a, b, side]) => (side === 'true' ? b : a) !== null;
    const rows = dice
      .rows(parts, { ...made.limits, modern: true }, 0)
      .filter((row) => seed % 3 === 0 || hasMember(row));
    const hasZone = !format.storage.includes('orc');
    const isPartitioned = hasZone && dice.oneIn(2);

    const union = `uniontype<${hiveType(left.type)},${hiveType(right.type)}>`;
    const zoned = isPartitioned ? `) partitioned by (z ${ZONED}` : hasZone ? `, z ${ZONED}` : '';
    const end = format.managed ? `tblproperties (${format.managed})` : '';
    const head = `create ${format.managed ? '' : 'external '}table ${made.name}`;
    await made.sql(`${head} (id int, u ${union}${zoned}) ${format.storage} ${end}`);
    const list = ['id', 'create_union(if(side, 1, 0), c0, c1)'];
    if (hasZone) list.push(`cast(concat(cast(moment as string), ' UTC') as ${ZONED})`);
    // Hive's own insert would change a NULL member as it sorts by partition.
    await made.sql('set hive.optimize.sort.dynamic.partition.threshold=-1');
    await made.sql(`insert into ${made.name} select ${list} from ${await made.source(parts, rows)}`);

    const tagged = { kind: 'struct', fields: [{ name: 'tag', type: leaf('tinyint') }, left, right] };
    const columns = [id, { name: 'u', type: tagged }, ...(hasZone ? [{ name: 'z', type: leaf(ZONED) }] : [])];
    const expected = rows.map(([key, a, b, side, at]) => [
      key,
      side === 'true' ? ['1', null, b] : ['0', a, null],
      at && `${at}Z`,
    ]);
    await readEachWay(dice, judge, made, columns, expected);
  }),
);
