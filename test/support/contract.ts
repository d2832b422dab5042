/** The suites that every source and sink passes. Each tells one story on one table, since a real write takes seconds. */
import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import type { Checkpoint, Sink, Source } from '../../src/clients/kit/contract.ts';
import type { DataType } from '../../src/data/types/types.ts';
import { sliceRows } from '../../src/data/vectors/select.ts';
import type { Batch, Batches } from '../../src/data/vectors/vector.ts';
import {
  openContext,
  readTable,
  type StandaloneSettings,
  withContext,
  writeTable,
} from '../../src/engine/direct/standalone.ts';
import { planRead, readSplits } from '../../src/engine/reading.ts';
import { sorted, table, textRows } from './rows.ts';

type Rows = (string | null)[][];

export interface Destination extends StandaloneSettings {
  connection: any;
  /** The parsed options of a write in this mode, which creates the destination if it is missing. */
  options(mode: string): any;
  /** All its rows, in the columns of the batch that it was made for. None if it does not exist. */
  read(): Promise<Batches>;
}

export interface SinkFixture {
  sink: Sink<any, any, any, any>;
  /** A new destination that does not exist yet, for batches like this one. Column `id` is a unique bigint. */
  create(like: Batch): Promise<Destination>;
  /** Values in place of `EXTREMES`, for a type whose range is narrower here. The first cell is the type. */
  extremes?: Partial<Record<DataType['kind'], readonly any[]>>;
}

export interface SourceFixture {
  source: Source<any, any, any, any>;
  /** False for a system that has no NULL string. */
  nullStrings?: boolean;
  /** Stores these batches, in several splits if it can, and gives the parsed options that read them. */
  create(batches: Batch[]): Promise<StandaloneSettings & { options: any; connection: any }>;
}

const EXTREMES: Partial<Record<DataType['kind'], readonly any[]>> = {
  boolean: ['boolean', true, false, true],
  int8: ['tinyint', -128, 127, 0],
  int16: ['smallint', -32768, 32767, 0],
  int32: ['int', -2147483648, 2147483647, 0],
  int64: ['bigint', '-9223372036854775807', '9223372036854775807', '9007199254740993'],
  float32: ['float', '0.1', '3.4028235e38', '-1.5'],
  float64: ['double', '0.30000000000000004', '1.7976931348623157e308', '5e-324'],
  decimal: ['decimal(38,18)', '99999999999999999999.999999999999999999', '-0.000000000000000001', '1.10'],
  string: ['string', 'a\'b"c\\d,\te\nf', '日本 😀 ${env:HOME}', ' 007 '],
  binary: ['binary', '00ff', '0a0d22', 'c328'],
  date: ['date', '0001-01-01', '9999-12-31', '1582-10-10'],
  timestamp: ['timestamp', '0001-01-01 00:00:00', '9999-12-31 23:59:59.9999999', '2024-03-10 02:30:00.1234567'],
  uuid: [
    'uuid',
    '00000000-0000-0000-0000-000000000000',
    'ffffffff-ffff-ffff-ffff-ffffffffffff',
    '123e4567-e89b-12d3-a456-426614174000',
  ],
  json: ['json', '{"a":9007199254740993}', '[1,null]', '"x"'],
  time: ['time', '00:00:00', '23:59:59.999999', '12:00:00.5'],
  duration: ['duration', '-00:00:00.000001', '2400000:00:00.5', '00:00:00'],
  list: ['array<bigint>', ['9007199254740993', null], [], [1]],
  map: ['map<string,int>', [['a', 1]], [], [['b', null]]],
  struct: ['struct<name:string,value:int>', ['n', 1], [null, 2], ['', null]],
};

const people = (...ids: number[]) =>
  table(
    { id: 'bigint', name: 'string' },
    ids.map((id) => [id, `name ${id}`]),
  );
const hex = () => randomBytes(16).toString('hex');

async function expectRows(destination: Destination, expected: Batch) {
  expect(sorted(await textRows(await destination.read()))).toEqual(sorted(await textRows(expected)));
}

/** A write taken apart into its calls, each of which can be repeated as another attempt would. */
async function begin(sink: Sink, destination: Destination, mode: string, batch: Batch, commitKey = hex()) {
  const { context, close } = openContext(destination);
  const request = () => ({
    ...{ options: destination.options(mode), connection: destination.connection, commitKey },
    ...{ schema: batch.schema, rows: batch.length, timeUnits: {} },
    context: { ...context, attempt: hex().slice(0, 12) },
  });
  const plan = await sink.prepare(request());
  if (plan.outcome !== 'write') throw new Error(`Expected a write, not ${plan.outcome}`);
  const state = JSON.parse(JSON.stringify(plan.state ?? null));
  const cuts = plan.singleTask || batch.length < 2 ? [0, batch.length] : [0, 1, batch.length];
  const stagePiece = async (firstRow: number, index: number) => {
    const piece = sliceRows(batch, firstRow, cuts[index + 1]);
    const batches = {
      [Symbol.asyncIterator]: async function* () {
        yield piece;
      },
    };
    const staged = await sink.stage(request(), state, {
      index,
      count: cuts.length - 1,
      firstRow,
      rows: piece.length,
      batches,
    });
    expect(staged.rows).toBe(piece.length);
    return JSON.parse(JSON.stringify(staged.receipt ?? null));
  };
  return {
    isCommitted: () => Promise.all([sink.isCommitted(request(), 'anyStep'), sink.isCommitted(request(), 'thisStep')]),
    prepare: () => sink.prepare(request()),
    stage: () => Promise.all(cuts.slice(0, -1).map(stagePiece)),
    commit: (receipts: unknown[]) => sink.commit(request(), state, receipts),
    cleanup: () => sink.cleanup(request(), state).finally(close),
  };
}

export function sinkContract(name: string, { sink, create, extremes }: SinkFixture): void {
  const { modes, atomic, types } = sink.capabilities;
  const write = (
    destination: Destination,
    mode: string,
    batch: Batch,
    more: { key?: string; checkpoint?: Checkpoint } = {},
  ) =>
    writeTable(sink, {
      ...destination,
      options: destination.options(mode),
      schema: batch.schema,
      batches: [batch],
      ...more,
    });

  describe(`${name} keeps the sink contract`, () => {
    test('every type that it declares reads back exactly, with NULL', async () => {
      const columns = Object.entries({ ...EXTREMES, ...extremes }).filter(([kind]) => types.includes(kind as never));
      const batch = table(
        { id: 'bigint', label: 'string', ...Object.fromEntries(columns.map(([kind, [type]]) => [`c_${kind}`, type])) },
        [1, 2, 3, 4].map((id) => [id, `row ${id}`, ...columns.map(([, values]) => values[id] ?? null)]),
      );
      const destination = await create(batch);
      expect(await write(destination, 'append', batch)).toEqual({ outcome: 'written', rows: 4 });
      await expectRows(destination, batch);
    });

    test('repeated and racing attempts leave one copy, and a late one does not undo a newer write', async () => {
      const destination = await create(people());
      const first = await begin(sink, destination, 'append', people(1, 2, 3));
      await first.stage();
      const receipts = await first.stage();
      if (atomic) await expectRows(destination, people());
      const race = await Promise.allSettled([first.commit(receipts), first.commit(receipts)]);
      expect(race.map(({ status }) => status)).toContain('fulfilled');
      expect(await first.commit(receipts)).toEqual({ outcome: 'written', rows: 3 });
      expect((await first.prepare()).outcome).toBe('committed');
      await expectRows(destination, people(1, 2, 3));

      const overwrites = modes.includes('overwrite');
      const newer = table({ id: 'bigint', name: 'string' }, [[overwrites ? 9 : 4, `name ${overwrites ? 9 : 4}`]]);
      await write(destination, overwrites ? 'overwrite' : 'append', newer);
      // Whether the late attempt fails is the sink's choice. It must change nothing.
      await first.commit(receipts).catch(() => undefined);
      await first.cleanup();
      await expectRows(destination, overwrites ? newer : people(1, 2, 3, 4));
    });

    test('of two steps with one key, each says what it wrote', async () => {
      const [destination, key] = [await create(people()), hex()];
      const winner = await begin(sink, destination, 'append', people(1), key);
      const loser = await begin(sink, destination, 'append', people(1, 2, 3), key);
      expect(await winner.isCommitted()).toEqual([false, false]);
      const early = atomic ? await loser.stage() : undefined;
      expect(await winner.commit(await winner.stage())).toEqual({ outcome: 'written', rows: 1 });
      expect(await loser.commit(early ?? (await loser.stage()))).toEqual({ outcome: 'committed', rows: 0 });
      expect(await winner.isCommitted()).toEqual([true, true]);
      expect(await loser.isCommitted()).toEqual([true, false]);
      await Promise.all([winner.cleanup(), loser.cleanup()]);
      await expectRows(destination, people(1));
    });

    const creating = modes.filter((mode) => mode === 'ignore' || mode === 'errorIfExists');
    test.each(creating)(
      'under %s, a retry does not take what its first attempt made for another table',
      async (mode) => {
        const first = await begin(sink, await create(people()), mode, people(1, 2));
        await first.stage();
        expect((await first.prepare()).outcome).toBe('write');
        await first.cleanup();
      },
    );

    test('the save modes, an abandoned write, and checkpoints with and without rows', async () => {
      const destination = await create(people());
      const id = hex();
      const stored = () =>
        withContext(destination, (context) =>
          sink.readCheckpoint({ ...destination, options: destination.options('append'), context }, id),
        );
      expect(await stored()).toBeUndefined();
      const [key, checkpoint] = [hex(), { id, sequence: 1, value: 'Zmlyc3Q' }];
      await write(destination, 'append', people(1, 2), { key, checkpoint });
      const twin = await write(destination, 'append', people(7), {
        key,
        checkpoint: { ...checkpoint, value: 'dHdpbg' },
      });
      expect(twin.outcome).toBe('committed');
      expect(await stored()).toEqual(checkpoint);

      if (modes.includes('ignore')) expect((await write(destination, 'ignore', people(5))).outcome).toBe('ignored');
      if (modes.includes('errorIfExists'))
        await expect(write(destination, 'errorIfExists', people(5))).rejects.toThrow(/exist/);
      if (atomic) {
        const abandoned = await begin(
          sink,
          destination,
          modes.includes('overwrite') ? 'overwrite' : 'append',
          people(6),
        );
        await abandoned.stage();
        await abandoned.cleanup();
      }
      const long = { id, sequence: 2, value: randomBytes(150_000).toString('base64url') };
      await write(destination, 'append', people(), { checkpoint: long });
      expect(await stored()).toEqual(long);
      await expectRows(destination, people(1, 2));
    });
  });
}

export function sourceContract(name: string, { source, create, nullStrings = true }: SourceFixture): void {
  const columns = { id: 'bigint', name: 'string', score: 'double' };
  const all: Rows = Array.from({ length: 30 }, (_, i) => [
    String(i - 5),
    nullStrings && i % 7 === 0 ? null : ['Abc', 'abc', "a'b%_\\", '日本'][i % 4],
    i % 5 === 0 ? null : String(i / 4 - 3),
  ]);
  let created: ReturnType<SourceFixture['create']> | undefined;
  const stored = () => {
    created ??= create([table(columns, all.slice(0, 12)), table(columns, all.slice(12))]);
    return created;
  };
  const read = async (more: object) =>
    sorted(await textRows((await readTable(source, { ...(await stored()), ...more })).batches));

  describe(`${name} keeps the source contract`, () => {
    test('its plan survives JSON, and its splits hold each row once, however often they are read', async () => {
      const call = await stored();
      await withContext(call, async (context) => {
        const request = { ...call, context };
        const plan = JSON.parse(JSON.stringify(await planRead(source, request, { columns: Object.keys(columns) })));
        try {
          if (plan.splits.length > 0) await textRows(readSplits(source, request, plan, plan.splits.slice(0, 1)));
          expect(sorted(await textRows(readSplits(source, request, plan, plan.splits.toReversed())))).toEqual(
            sorted(all),
          );
        } finally {
          await source.cleanup?.(request, plan.state);
        }
      });
    });

    test.each<[string, (row: Rows[number]) => boolean]>([
      ["name <> 'abc' and id >= -2", ([id, text]) => text !== null && text !== 'abc' && Number(id) >= -2],
      [
        "name = 'a''b%_\\' or score is null or score < -2",
        ([, text, score]) => text === "a'b%_\\" || score === null || Number(score) < -2,
      ],
      ["not (name like 'A%') and id % 2 = 0", ([id, text]) => text !== null && text !== 'Abc' && Number(id) % 2 === 0],
      ['id > 1000', () => false],
    ])('where %s', async (where, keep) => {
      expect(await read({ where, columns: ['score', 'id'] })).toEqual(
        sorted(all.filter(keep).map(([id, , score]) => [score, id])),
      );
    });

    test('an unknown column gives the nearest name, and an aborted read stops', async () => {
      await expect(read({ columns: ['scor'] })).rejects.toThrow('Did you mean "score"?');
      await expect(read({ signal: AbortSignal.abort() })).rejects.toThrow();
    });
  });
}
