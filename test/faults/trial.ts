/** One case: a run that meets its fault, then each comparison of the destination with what it should hold. */
import { FAULTS, type Struck } from './faults.ts';
import { type Lane, patiently } from './lane.ts';
import { type Case, nameOf } from './plan.ts';
import type { Exchange, Verdict } from './proxy.ts';
import { differences, ROWS, type Row, tally } from './rows.ts';
import { STAGES, Stages } from './stages.ts';
import type { Table } from './table.ts';
import type { Worker } from './worker.ts';

export interface Outcome {
  readonly case: string;
  readonly guarantee: string;
  /** Where the fault struck. Missing if the run ended before there was a place for it. */
  struck?: { stage: string; at: string; detail?: string | undefined };
  status?: string;
  error?: string | undefined;
  /** What a run that did not complete had written. */
  left?: 'nothing' | 'all' | 'part';
  holds?: string;
  lost: number;
  doubled: number;
  foreign: number;
  /** How many things were left when the run ended, unless it was terminated. */
  leftBeforeSweep?: number;
  warnedOfLeftovers?: boolean;
  swept?: number;
  readonly problems: string[];
  seconds?: number;
}

export class Trial {
  readonly outcome: Outcome;
  readonly trace: string[] = [];
  readonly #case: Case;
  readonly #lane: Lane;
  readonly #table: Table;
  /** What the destination may hold: before the run, and after each of its batches. */
  readonly #states: Row[][] = [];
  #striking: Promise<Struck | undefined> | undefined;
  #struck: Struck | undefined;

  constructor(one: Case, lane: Lane, table: Table) {
    [this.#case, this.#lane, this.#table] = [one, lane, table];
    this.outcome = {
      case: nameOf(one),
      guarantee: one.target.guarantee,
      lost: 0,
      doubled: 0,
      foreign: 0,
      problems: [],
    };
  }

  async run() {
    const [table, { target, fault, family, chance }] = [this.#table, this.#case];
    if (table.trials++ === 0) await table.open();
    if (table.trials === 1 && target.shape !== 'creates') await this.#cleanRun('the first run');
    if (table.trials === 1 && target.shape === 'source') table.becomeSource();

    this.#states.push(table.expected, table.offer());
    const starting = table.start({ batches: 2, timeout: fault === 'stall' ? family.timeout : undefined });
    this.#lane.judge = this.#judge(starting);
    const id = await starting;
    const { status, error, steps } = await table.result(id).finally(() => this.#disarm());
    Object.assign(this.outcome, { status, error });
    await this.#striking;
    if (fault !== 'terminate') await this.#expectTidy(Object.values<any>(steps));

    if (status === 'completed') await this.#expect('the run');
    else {
      if (FAULTS[fault].survivable) this.outcome.problems.push(`The run did not survive: ${error}`);
      await this.#lane.quiet();
      await this.#expectAllOrNothing();
      if ((chance * 100) % 2 < 1) await this.#sweep();
      await this.#retry(id);
    }
    if (FAULTS[fault].afterNewerRun && target.shape !== 'creates') await this.#cleanRun('the newer run');
    await this.end();
    await this.#lane.quiet();
    await this.#sweep();
    await this.#expect('the sweep');
    if (await patiently(async () => table.destination.isUnfinished?.()))
      this.outcome.problems.push('After the sweep, the destination says that a commit is under way');
  }

  /** Lets go of all that the fault still holds. */
  async end() {
    const struck = this.#struck;
    this.#struck = undefined;
    await struck?.end?.();
  }

  #note({ side, label }: Exchange, stage: string) {
    this.trace.push(
      `${new Date().toISOString().slice(11)} ${stage} ${side} ${label.replaceAll(this.#lane.folder, '')}`,
    );
  }

  #disarm() {
    this.#lane.judge = async (exchange) => {
      this.#note(exchange, 'later');
      return 'pass';
    };
  }

  #judge(starting: Promise<string>) {
    const { target, family, side, chance, pieceRows } = this.#case;
    const fault = FAULTS[this.#case.fault];
    const marks = { ...family.marks, ...target.marks };
    const stages = new Stages(marks, target.name.endsWith('one-file') ? 1 : Math.ceil(ROWS / pieceRows));
    const wanted = this.#case.stage;
    let { skip } = this.#case;
    const isDue = (exchange: Exchange) => {
      if (this.#striking || fault.fits?.(exchange) === false) return false;
      if (target.shape === 'source') return exchange.side === side && marks.result!.test(exchange.label);
      // A stage that has fewer exchanges than were to pass is struck where the next begins.
      if (stages.isPast(wanted)) return exchange.side === side || fault.side === undefined;
      return STAGES[stages.index] === wanted && exchange.side === side && skip-- <= 0;
    };
    return async (exchange: Exchange, worker: Worker): Promise<Verdict> => {
      stages.see(exchange);
      const stage = STAGES[stages.index];
      this.#note(exchange, stage);
      if (target.shape === 'stream' && stages.index > 0 && this.#states.length === 2)
        this.#states.push(this.#table.offer());
      if (!isDue(exchange)) return this.#struck?.lasting?.(exchange) ?? 'pass';
      this.#striking = starting
        .then((runId) => fault.strike({ lane: this.#lane, worker, runId, chance }))
        .catch((error) => void this.trace.push(`The fault failed: ${error}`));
      this.#struck = await this.#striking;
      if (!this.#struck) this.#striking = undefined;
      else {
        const at = `${exchange.side} ${exchange.label.replaceAll(this.#lane.folder, '').slice(0, 160)}`;
        this.outcome.struck = { stage, at, detail: this.#struck.detail };
        this.trace.push('The fault strikes.');
      }
      return this.#struck?.verdict ?? this.#struck?.lasting?.(exchange) ?? 'pass';
    };
  }

  async #complete(what: string, id: string) {
    const { status, error } = await this.#table.result(id);
    if (status !== 'completed') throw new Error(`${what} ended as ${status}: ${error}`);
    await this.#expect(what);
  }

  async #cleanRun(what: string) {
    this.#table.offer();
    await this.#complete(what, await this.#table.start());
  }

  async #retry(id: string) {
    const { runs } = this.#lane.lading;
    const isOver = async () => ['failed', 'cancelled'].includes((await (await runs.get(id)).status()).status);
    await patiently(async () => (await isOver()) && runs.retry(id));
    await this.#complete('the retry', id);
  }

  #count(what: string, found: ReturnType<typeof differences>) {
    const { outcome } = this;
    for (const kind of ['lost', 'doubled', 'foreign'] as const) outcome[kind] = Math.max(outcome[kind], found[kind]);
    if (found.lost + found.foreign + (outcome.guarantee === 'at-least-once' ? 0 : found.doubled) > 0)
      outcome.problems.push(`After ${what}: ${JSON.stringify(found)}`);
  }

  async #expect(what: string) {
    const rows = await this.#table.rows();
    this.outcome.holds = tally(rows);
    if (this.outcome.holds !== tally(this.#table.expected)) this.#count(what, differences(rows, this.#table.expected));
  }

  async #expectAllOrNothing() {
    const rows = await this.#table.rows();
    const state = this.#states.findIndex((one) => tally(one) === tally(rows));
    this.outcome.left = state < 0 ? 'part' : state === 0 ? 'nothing' : 'all';
    if (state >= 0) return;
    const [before, after] = [this.#states[0], this.#table.expected];
    if (this.outcome.guarantee === 'atomic' && !(await this.#table.destination.isUnfinished?.()))
      return this.#count('a run that did not complete', differences(rows, after));
    // Each row must be an old one or a new one, and each that is both must be there.
    const isIn = (all: Row[]) => (row: Row) => all.some(([, , note]) => note === row[2]);
    const { lost } = differences(rows, before.filter(isIn(after)));
    const either = [...after, ...before.filter((row) => !isIn(after)(row))];
    this.#count('a run that did not complete', { ...differences(rows, either), lost });
  }

  /** A run that ends by itself or is cancelled cleans up. If it could not, as with an expired credential, it must say so. */
  async #expectTidy(steps: { warnings?: string[] }[]) {
    await this.#lane.quiet();
    const left = await this.#lane.leftovers();
    this.outcome.leftBeforeSweep = left.length;
    this.outcome.warnedOfLeftovers = steps.some(({ warnings }) =>
      warnings?.some((text) => text.includes('lading sweep')),
    );
    if (left.length > 0 && !this.outcome.warnedOfLeftovers)
      this.outcome.problems.push(
        `Before any sweep, and with no warning, there is still ${left.slice(0, 4).join(', ')}`,
      );
  }

  async #sweep() {
    const { removedCount } = await patiently(async () => {
      const report = await this.#lane.lading.sweep({ olderThan: '0s' });
      if (report.failures.length > 0) throw new Error(`The sweep failed: ${report.failures}`);
      return report;
    });
    this.outcome.swept = (this.outcome.swept ?? 0) + removedCount;
    const left = await this.#lane.leftovers();
    if (left.length > 0) this.outcome.problems.push(`After the sweep, there is still ${left.slice(0, 4).join(', ')}`);
  }
}
