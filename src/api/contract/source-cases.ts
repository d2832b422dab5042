import { rejects } from 'node:assert';
import type { Source } from '../../clients/kit/contract.ts';
import { replacing } from '../../core/replacing.ts';
import type { TextRow } from '../../data/values/text-rows.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { readTable } from '../../engine/direct/tables.ts';
import type { ContractCase, Place, SourceFixture } from './fixtures.ts';
import { again, assertRows, callAt, stepOf, tableOf } from './support.ts';

const COLUMNS = { id: 'bigint', name: 'string', score: 'double' };

const FILTERS: readonly (readonly [where: string, keep: (row: TextRow) => boolean])[] = [
  ["name <> 'abc' and id >= -2", ([id, text]) => text !== null && text !== 'abc' && Number(id) >= -2],
  [
    "name = 'a''b%_\\' or score is null or score < -2",
    ([, text, score]) => text === "a'b%_\\" || score === null || Number(score) < -2,
  ],
  ["not (name like 'A%') and id % 2 = 0", ([id, text]) => text !== null && text !== 'Abc' && Number(id) % 2 === 0],
  ['id > 1000', () => false],
];

/** Reads the splits last to first, each after an attempt at it that was given up, from a plan that has been JSON. */
function retried(source: Source): Source {
  return replacing(source, {
    async begin(request, select): ReturnType<Source['begin']> {
      const plan = await source.begin(request, select);
      return JSON.parse(JSON.stringify({ ...plan, splits: plan.splits.toReversed() }));
    },
    async *read(request, ...rest): AsyncIterable<Batch> {
      for await (const _ of source.read(again(request), ...rest)) break;
      yield* source.read(request, ...rest);
    },
  });
}

export function sourceCases(fixture: SourceFixture): ContractCase[] {
  const step = stepOf(fixture, 'read');
  const all = Array.from({ length: 30 }, (_, i) => [
    String(i - 5),
    fixture.nullStrings !== false && i % 7 === 0 ? null : ['Abc', 'abc', "a'b%_\\", '日本'][i % 4],
    i % 5 === 0 ? null : String(i / 4 - 3),
  ]);
  let created: Promise<Place> | undefined;
  const read = async (keys: object, through = (source: Source) => source): Promise<Batch[]> => {
    created ??= fixture.create([tableOf(COLUMNS, all.slice(0, 12)), tableOf(COLUMNS, all.slice(12))]);
    const { batches } = await readTable(through(await step.load()), { ...callAt(fixture, await created), ...keys });
    const found: Batch[] = [];
    for await (const batch of batches) found.push(batch);
    return found;
  };
  return [
    {
      name: 'its plan survives JSON, and its splits hold each row once, however often they are read',
      run: async () => assertRows(await read({ columns: Object.keys(COLUMNS) }, retried), all, 'all rows'),
    },
    ...FILTERS.map(([where, keep]) => ({
      name: `where ${where}`,
      run: async () =>
        assertRows(
          await read({ where, columns: ['score', 'id'] }),
          all.filter(keep).map(([id, , score]) => [score, id]),
          where,
        ),
    })),
    {
      name: 'an unknown column gives the nearest name, and an aborted read stops',
      async run(): Promise<void> {
        await rejects(read({ columns: ['scor'] }), /Did you mean "score"\?/);
        await rejects(read({ signal: AbortSignal.abort() }), { name: 'AbortError' });
      },
    },
  ];
}
