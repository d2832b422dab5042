/**
 * A random series of changes on real Hive. After each, a direct read, HiveServer2 and a model must give the same rows.
 * LADING_SERIES_STEPS and LADING_SERIES_SEED choose another series.
 */
import { expect, test } from 'vitest';
import { sorted, table } from '../../support/rows.ts';
import { ACID, directWarehouse, eventFile, foreignWrite, put } from './direct-support.ts';

const hive = directWarehouse();
const STEPS = Number(process.env.LADING_SERIES_STEPS ?? 12);
const SEED = Number(process.env.LADING_SERIES_SEED ?? 1);

function generator(seed) {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

test(`${STEPS} steps from seed ${SEED}`, { timeout: 120_000 + STEPS * 60_000 }, async () => {
  const random = generator(SEED);
  let model: { id: number; name: string }[] = [];
  let nextId = 0;
  const fresh = () => Array.from({ length: 3 + random(6) }, () => ({ id: nextId++, name: `v${random(1000)}` }));
  const values = (rows) => rows.map(({ id, name }) => `(${id}, '${name}')`).join(', ');
  const batch = (rows) =>
    table(
      { id: 'int', name: 'string' },
      rows.map(({ id, name }) => [id, name]),
    );
  const some = () => {
    const rest = random(3);
    return { where: `id % 3 = ${rest}`, matches: ({ id }) => id % 3 === rest };
  };
  const writing = (write, overwrite) => async () => {
    const rows = fresh();
    await write(rows);
    model = overwrite ? rows : [...model, ...rows];
  };
  /** Adds a row and deletes the rows of the write before, none of which may show. */
  const unfinished = async () => {
    const write = await foreignWrite(hive, 'series');
    const [folder, range] = [await hive.folder('series'), `${write.id}_${write.id}_0000`];
    await put(`${folder}/delta_${range}/bucket_00000`, await eventFile([[write.writeId, 0, { id: -1 }]]));
    const deletes = Array.from({ length: write.writeId - 1 }, (_, i): any => [i + 1, 0, { deletedBy: write.writeId }]);
    await put(`${folder}/delete_delta_${range}/bucket_00000`, await eventFile(deletes));
    return write;
  };

  const changes = {
    insert: writing((rows) => hive.sql(`insert into series values ${values(rows)}`), false),
    overwrite: writing((rows) => hive.sql(`insert overwrite table series values ${values(rows)}`), true),
    'direct append': writing((rows) => hive.writeDirect('series', batch(rows)), false),
    'direct overwrite': writing((rows) => hive.writeDirect('series', batch(rows), { mode: 'overwrite' }), true),
    async update() {
      const { where, matches } = some();
      await hive.sql(`update series set name = concat(name, '+') where ${where}`);
      model = model.map((row) => (matches(row) ? { ...row, name: `${row.name}+` } : row));
    },
    async delete() {
      const { where, matches } = some();
      await hive.sql(`delete from series where ${where}`);
      model = model.filter((row) => !matches(row));
    },
    async merge() {
      const [old, added] = [model.filter(() => random(2) === 0), fresh()];
      const source = [...old.map(({ id }) => ({ id, name: 'merged' })), ...added];
      await hive.sql(`merge into series t using (select inline(array(${source.map(({ id, name }) => `struct(${id}, '${name}')`)})) as (id, name)) s
        on t.id = s.id when matched and s.id % 2 = 0 then update set name = s.name when matched then delete
        when not matched then insert values (s.id, s.name)`);
      const merged = old.filter(({ id }) => id % 2 === 0).map(({ id }) => ({ id, name: 'merged' }));
      model = [...model.filter((row) => !old.includes(row)), ...merged, ...added];
    },
    async abort() {
      const write = await unfinished();
      await check('an open write');
      await write.abort();
    },
    minor: () => hive.compact('series', 'minor'),
    major: () => hive.compact('series', 'major'),
  };

  const done = [];
  const check = async (name) => {
    done.push(name);
    const expected = sorted(model.map(({ id, name }) => [String(id), name]));
    expect({ done, direct: await hive.readDirect('series'), server: await hive.rows('series') }).toEqual({
      done,
      direct: expected,
      server: expected,
    });
  };

  await hive.sql(`create table series (id int, name string) ${ACID}`);
  await changes['direct append']();
  // Dealt as from a pack of cards, so that a short series has every kind of change.
  const pack = [];
  for (let step = 0; step < STEPS; step++) {
    if (pack.length === 0) pack.push(...Object.keys(changes));
    const [name] = pack.splice(random(pack.length), 1);
    await changes[name]();
    await check(name);
  }
});
