/** What the differential tests share: a database, the seeds, and the tally. docs/testing.md says how to try more seeds. */
import { rmSync } from 'node:fs';
import { afterAll, beforeAll, expect } from 'vitest';
import { fieldsOf } from '../../../../src/data/types/types.ts';
import { formatValue } from '../../../../src/data/values/value-text.ts';
import { rowsOf } from '../../../../src/data/values/values.ts';
import { seeded } from '../../../support/arbitrary.ts';
import { HiveReader } from '../../../support/hive-reader.ts';
import { table } from '../../../support/rows.ts';
import { server } from '../../../support/servers.ts';
import { ownDatabase } from '../read-support.ts';
import { type Cell, type Column, Dice, hiveType } from './model.ts';

export const LONG = 6 * 3_600_000;

export function batchFrom(columns: Column[], rows: Cell[][]) {
  return table(Object.fromEntries(columns.map(({ name, type }) => [name, hiveType(type)])), rows);
}

function cellOf(type, value): Cell {
  if (value === null) return null;
  if (type.kind === 'list') return value.map((item) => cellOf(type.item, item));
  if (type.kind === 'map') return value.map(([key, item]) => [cellOf(type.key, key), cellOf(type.value, item)]);
  return type.kind === 'struct' || type.kind === 'union'
    ? fieldsOf(type).map((field, i) => cellOf(field.type, value[i]))
    : formatValue(type, value);
}

export async function cellsOf(batches): Promise<Cell[][]> {
  const rows = [];
  for await (const batch of batches)
    rows.push(...rowsOf(batch).map((row) => row.map((value, i) => cellOf(batch.schema[i].type, value))));
  return rows;
}

/** `attempt` gives a difference, or nothing if the rows were exact. It throws if Lading refuses. */
type Judge = (mode: string, attempt: () => Promise<string | undefined>, context: () => string) => Promise<void>;

export function trials() {
  const own = ownDatabase();
  const place = { ...own, hive: undefined as HiveReader, folder: '' };
  beforeAll(async () => {
    const { url, staging, metastore } = await server('hive');
    Object.assign(own.connection, { metastore, ledgerDatabase: own.database });
    const setup = [
      `use ${own.database}`,
      'set hive.vectorized.execution.enabled=false',
      'set hive.exec.dynamic.partition.mode=nonstrict',
    ];
    place.hive = new HiveReader(Number(/:(\d+)\//.exec(url)[1]), setup);
    place.folder = `${staging}/${own.database}-files`;
  });
  afterAll(() => {
    place.hive.close();
    rmSync(place.folder, { recursive: true, force: true });
  });

  /** Runs each seed. A refusal must match `refusals`, and each mode must be exact at least once, so that none passes by refusing. */
  async function each(
    count: number,
    refusals: RegExp,
    trial: (dice: Dice, seed: number, judge: Judge) => Promise<void>,
  ) {
    const { seed: first, numRuns } = seeded(count);
    const tally: Record<string, { exact: number; refused: number; wrong: number }> = {};
    const faults: string[] = [];
    /** Tables that Hive itself fails to make or fill. */
    const unbuilt: string[] = [];
    const fault = (text: string) => console.log(faults[faults.push(text) - 1]);
    for (let seed = first; seed < first + numRuns; seed++) {
      const judge: Judge = async (mode, attempt, context) => {
        const [verdict, detail] = await attempt().then(
          (found) => [found === undefined ? 'exact' : 'wrong', found],
          (error) => [
            refusals.test(`${error.kind}: ${error.message}`) ? 'refused' : 'wrong',
            `${error.kind ?? error.stack}: ${error.message}`,
          ],
        );
        tally[mode] ??= { exact: 0, refused: 0, wrong: 0 };
        tally[mode][verdict]++;
        if (verdict === 'wrong') fault(`seed ${seed}, ${mode}: ${detail}\n  ${context()}`);
      };
      await trial(new Dice(seed), seed, judge).catch((error) =>
        unbuilt.push(`seed ${seed}: ${error.message.slice(0, 300)}`),
      );
    }
    console.log(
      `${numRuns} seeds from ${first}: ${JSON.stringify(tally)}. Not built: ${unbuilt.length}\n${unbuilt.join('\n')}`,
    );
    expect(unbuilt.length).toBeLessThanOrEqual(numRuns / 15);
    expect(faults).toHaveLength(0);
    expect(Object.keys(tally).filter((mode) => tally[mode].exact === 0)).toEqual([]);
  }
  return { place, each };
}
