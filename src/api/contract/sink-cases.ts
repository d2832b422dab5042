/**
 * Each case tells one story on one table, since a real write takes seconds. The driver makes every write. A case puts
 * itself between the engine and the sink, to repeat a call, to race it, or to let another write come in between.
 */
import { deepStrictEqual, ok, rejects, strictEqual } from 'node:assert';
import { randomBytes } from 'node:crypto';
import type { Checkpoint, Sink, WriteRequest, WriteResult } from '../../clients/kit/contract.ts';
import type { SaveMode } from '../../core/fields.ts';
import { replacing } from '../../core/replacing.ts';
import { batchToText } from '../../data/values/text-rows.ts';
import { sliceRows } from '../../data/vectors/select.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { withContext } from '../../engine/direct/call.ts';
import { writeTable } from '../../engine/direct/tables.ts';
import { modesOf } from '../../pipeline/step-types.ts';
import { EXTREMES } from './extremes.ts';
import type { ContractCase, Destination, SinkFixture } from './fixtures.ts';
import { again, assertRows, callAt, randomHex, stepOf, tableOf } from './support.ts';

interface WriteKeys {
  readonly key?: string;
  readonly checkpoint?: Checkpoint;
  readonly signal?: AbortSignal;
  /** Methods in place of the sink's. With them, the first row is a split of its own. */
  readonly through?: Partial<Sink>;
}

function people(...ids: number[]): Batch {
  return tableOf(
    { id: 'bigint', name: 'string' },
    ids.map((id) => [`${id}`, `name ${id}`]),
  );
}

/** One destination of the sink under test. */
class Trial {
  readonly fixture: SinkFixture;
  readonly sink: Sink;
  readonly modes: readonly SaveMode[];
  readonly #destination: Destination;

  constructor(fixture: SinkFixture, sink: Sink, destination: Destination) {
    this.fixture = fixture;
    this.sink = sink;
    this.modes = modesOf(stepOf(fixture, 'write'));
    this.#destination = destination;
  }

  /** The driver forgives a commit that throws after it took effect, and so would hide a check that failed inside one. */
  async write(mode: SaveMode, batch: Batch, { through, ...keys }: WriteKeys = {}): Promise<WriteResult> {
    const failures: unknown[] = [];
    const watched = Object.entries(through ?? {}).map(([name, method]) => [
      name,
      (...args: never[]) =>
        (method as (...args: never[]) => Promise<unknown>)(...args).catch((error) => {
          failures.push(error);
          throw error;
        }),
    ]);
    const isCut = through !== undefined && batch.length > 1;
    const result = await writeTable(replacing(this.sink, Object.fromEntries(watched)), {
      ...callAt(this.fixture, this.#destination, mode),
      ...keys,
      schema: batch.schema,
      batches: isCut ? [sliceRows(batch, 0, 1), sliceRows(batch, 1, batch.length)] : [batch],
      splitEachBatch: isCut,
    });
    if (failures.length > 0) throw failures[0];
    return result;
  }

  async expect(rows: Batch, when: string): Promise<void> {
    await assertRows(await this.#destination.read(), batchToText(rows), when);
  }

  checkpoint(id: string): Promise<Checkpoint | undefined> {
    const call = callAt(this.fixture, this.#destination, 'append');
    return withContext(call, (context) => this.sink.readCheckpoint({ ...call, context }, id));
  }

  /** Whether any step has committed the request's key, and whether its own step has. */
  committed(request: WriteRequest<unknown, unknown>): Promise<boolean[]> {
    return Promise.all((['anyStep', 'thisStep'] as const).map((by) => this.sink.isCommitted(again(request), by)));
  }

  /** What the sweeper would still find of a step. */
  async leftovers(stepId: string): Promise<string[]> {
    const call = callAt(this.fixture, this.#destination, 'append');
    const admin = await this.fixture.connector.connection?.load();
    return withContext(call, async (context) => {
      const found: string[] = [];
      for await (const { id, description } of admin?.leftovers(call.connection, context) ?? [])
        if (id === stepId) found.push(description);
      return found;
    });
  }
}

function extremeRows({ types, extremes }: SinkFixture): Batch {
  const columns = Object.entries({ ...EXTREMES, ...extremes }).filter(([kind]) => types.some((type) => type === kind));
  return tableOf(
    { id: 'bigint', label: 'string', ...Object.fromEntries(columns.map(([kind, [type]]) => [`c_${kind}`, type])) },
    [1, 2, 3, 4].map((id) => [`${id}`, `row ${id}`, ...columns.map(([, values]) => values[id] ?? null)]),
  );
}

async function keepsEveryType(trial: Trial, batch: Batch): Promise<void> {
  deepStrictEqual(await trial.write('append', batch), { outcome: 'written', rows: batch.length });
  await trial.expect(batch, 'after the write');
}

async function commitsOnce(trial: Trial): Promise<void> {
  const { sink, fixture, modes } = trial;
  const overwrites = modes.includes('overwrite');
  const through: Partial<Sink> = {
    stage: (request, state, split) =>
      sink.stage(again(request), state, split).then(() => sink.stage(request, state, split)),
    async commit(request, state, receipts): Promise<WriteResult> {
      const commit = (): Promise<WriteResult> => sink.commit(again(request), state, receipts);
      if (fixture.atomic) await trial.expect(people(), 'before the commit');
      const race = await Promise.allSettled([commit(), commit()]);
      ok(
        race.some(({ status }) => status === 'fulfilled'),
        'Both of two racing commits failed.',
      );
      const result = await commit();
      strictEqual((await sink.begin(again(request))).outcome, 'committed');
      await trial.expect(people(1, 2, 3), 'after three commits of one write');
      await trial.write(overwrites ? 'overwrite' : 'append', people(4));
      // Whether the late attempt fails is the sink's choice. It must change nothing.
      await commit().catch(() => undefined);
      return result;
    },
  };
  deepStrictEqual(await trial.write('append', people(1, 2, 3), { through }), { outcome: 'written', rows: 3 });
  await trial.expect(overwrites ? people(4) : people(1, 2, 3, 4), 'after a newer write and a late commit');
}

async function tellsWhoWrote(trial: Trial): Promise<void> {
  const { sink, fixture } = trial;
  const key = randomHex();
  const winner: Partial<Sink> = {
    async commit(request, state, receipts): Promise<WriteResult> {
      deepStrictEqual(await trial.committed(request), [false, false]);
      const result = await sink.commit(request, state, receipts);
      deepStrictEqual(await trial.committed(request), [true, true]);
      return result;
    },
  };
  let winning: Promise<WriteResult> | undefined;
  const win = (): Promise<WriteResult> => (winning ??= trial.write('append', people(1), { key, through: winner }));
  const loser: Partial<Sink> = {
    // A sink whose rows show as they are staged must find the key before it stages any.
    stage: async (...call) => (fixture.atomic ? sink.stage(...call) : win().then(() => sink.stage(...call))),
    async commit(request, state, receipts): Promise<WriteResult> {
      deepStrictEqual(await win(), { outcome: 'written', rows: 1 });
      const result = await sink.commit(request, state, receipts);
      deepStrictEqual(result, { outcome: 'committed', rows: 0 });
      deepStrictEqual(await trial.committed(request), [true, false]);
      return result;
    },
  };
  strictEqual((await trial.write('append', people(1, 2, 3), { key, through: loser })).outcome, 'committed');
  await trial.expect(people(1), 'after two writes with one key');
}

/** Cancels a write once it is staged, and gives its step's id. `staged` runs just before. */
async function abandon(
  trial: Trial,
  mode: SaveMode,
  staged?: (request: WriteRequest<unknown, unknown>) => Promise<void>,
): Promise<string> {
  const [cancel, cancelled] = [new AbortController(), new Error('The write was cancelled')];
  let stepId = '';
  const commit: Sink['commit'] = async (request) => {
    stepId = request.context.id;
    await staged?.(request);
    cancel.abort(cancelled);
    throw cancelled;
  };
  await rejects(trial.write(mode, people(6, 7), { signal: cancel.signal, through: { commit } }), cancelled);
  return stepId;
}

async function knowsItsOwnTable(trial: Trial, mode: SaveMode): Promise<void> {
  await abandon(trial, mode, async (request) => strictEqual((await trial.sink.begin(again(request))).outcome, 'write'));
}

async function keepsModesAndCheckpoints(trial: Trial): Promise<void> {
  const { modes, fixture } = trial;
  const [id, key] = [randomHex(), randomHex()];
  strictEqual(await trial.checkpoint(id), undefined);
  const checkpoint = { id, sequence: 1, value: 'Zmlyc3Q' };
  await trial.write('append', people(1, 2), { key, checkpoint });
  const twin = await trial.write('append', people(7), { key, checkpoint: { ...checkpoint, value: 'dHdpbg' } });
  strictEqual(twin.outcome, 'committed');
  deepStrictEqual({ ...(await trial.checkpoint(id)) }, checkpoint);

  if (modes.includes('ignore')) strictEqual((await trial.write('ignore', people(5))).outcome, 'ignored');
  if (modes.includes('errorIfExists')) await rejects(trial.write('errorIfExists', people(5)), /exist/);
  if (fixture.atomic) {
    const cancelled = await abandon(trial, modes.includes('overwrite') ? 'overwrite' : 'append');
    deepStrictEqual(await trial.leftovers(cancelled), []);
  }
  const long = { id, sequence: 2, value: randomBytes(150_000).toString('base64url') };
  await trial.write('append', people(), { checkpoint: long });
  const stored = await trial.checkpoint(id);
  ok(stored?.sequence === long.sequence && stored.value === long.value, 'A long checkpoint did not read back.');
  await trial.expect(people(1, 2), 'at the end');
}

export function sinkCases(fixture: SinkFixture): ContractCase[] {
  const step = stepOf(fixture, 'write');
  const on = (name: string, story: (trial: Trial, like: Batch) => Promise<void>, like = people()): ContractCase => ({
    name,
    run: async () => story(new Trial(fixture, await step.load(), await fixture.create(like)), like),
  });
  const creating = modesOf(step).filter((mode) => mode === 'ignore' || mode === 'errorIfExists');
  return [
    on('every type that it declares reads back exactly, with NULL', keepsEveryType, extremeRows(fixture)),
    on('repeated and racing attempts leave one copy, and a late one does not undo a newer write', commitsOnce),
    on('of two steps with one key, each says what it wrote', tellsWhoWrote),
    ...creating.map((mode) =>
      on(`under ${mode}, a retry does not take what its first attempt made for another table`, (trial) =>
        knowsItsOwnTable(trial, mode),
      ),
    ),
    on('the save modes, a cancelled write, and checkpoints with and without rows', keepsModesAndCheckpoints),
  ];
}
