/** Each way to read a random table gives the rows that were put in, or refuses for a reason that the docs give. */
import { test } from 'vitest';
import { difference } from './random/model.ts';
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
    const table = made.name;
    const modes = {
      fetch: { table, readMode: 'fetch', settings: dice.oneIn(3) ? LARGE : undefined },
      staged: { table, readMode: 'staged', settings: dice.oneIn(2) ? LARGE : undefined },
      sorted: { query: `select * from ${table} order by id` },
      ...(/orc|parquet/.test(format.storage) && { direct: { table, readMode: 'direct' } }),
    };
    for (const [mode, options] of Object.entries(modes)) {
      const read = async () => {
        const warnings = [];
        const { batches } = await open(place.connection, options, { warn: (text) => warnings.push(text) });
        const found = difference(made.allColumns, made.rows, await cellsOf(batches));
        if (found && warnings.length > 0) throw new Error(`${warnings}, and ${found}`);
        return found;
      };
      await judge(mode, read, () => made.history.join('\n  '));
    }
  }),
);
