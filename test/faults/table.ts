/** A destination that takes several trials, with the pipeline that writes to it and the rows that it should hold. */
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Lane, patiently } from './lane.ts';
import { applied, csvOf, type Row, rowsOf, SCHEMA } from './rows.ts';
import type { Destination, Target } from './system.ts';
import { localDestination } from './systems/files.ts';

const CONTROL = { heartbeatTimeout: '6s', retry: { attempts: 100, delay: '300ms', maxDelay: '3s' } };
const RUN_MS = 600_000;

let names = 0;

export class Table {
  /** What it should hold once all that was offered is written. */
  expected: Row[] = [];
  trials = 0;
  destination!: Destination;
  readonly target: Target;
  readonly #lane: Lane;
  readonly #name = `t${++names}`;
  #copied: { read: object; rows: Row[] } | undefined;
  #writes = 0;

  constructor(lane: Lane, target: Target) {
    this.#lane = lane;
    this.target = target;
  }

  async open() {
    this.destination = await patiently(() => this.#lane.system.open(this.target, this.#name));
  }

  /** From here on, it is read and appended to a folder. */
  becomeSource() {
    this.#copied = { read: this.destination.read!, rows: this.expected };
    this.destination = localDestination(this.#lane.folder, this.#name, { mode: 'append' });
    this.expected = [];
  }

  get #source() {
    return join(this.#lane.folder, 'in', this.#name);
  }

  /** Puts new rows in the source, and gives what the destination should hold after them. */
  offer() {
    const { effect, shape } = this.target;
    const rows = this.#copied?.rows ?? rowsOf(++this.#writes, effect);
    if (shape !== 'incremental' && shape !== 'stream') rmSync(this.#source, { recursive: true, force: true });
    mkdirSync(this.#source, { recursive: true });
    writeFileSync(join(this.#source, '.new'), csvOf(rows));
    renameSync(join(this.#source, '.new'), join(this.#source, `${this.#writes}.csv`));
    this.expected = applied(this.expected, rows, effect);
    return this.expected;
  }

  /** Gives the run's id. */
  async start({ batches = 1, timeout }: { batches?: number; timeout?: string | undefined } = {}) {
    const { shape } = this.target;
    const control = { ...CONTROL, ...(timeout && { timeout }) };
    const file = { uses: 'file.read', path: this.#source, format: 'csv', schema: SCHEMA };
    const incremental = shape === 'incremental' && { incremental: { column: 'id' } };
    const pipeline: any = {
      name: this.#name,
      ...(shape === 'stream' && { stream: { every: '100ms', batches } }),
      steps: {
        rows: { ...(this.#copied?.read ?? file), ...incremental, ...control },
        save: { ...this.destination.write, from: 'rows', ...control },
      },
    };
    const id = `${this.#name}-${++names}`;
    await patiently(() => this.#lane.lading.start(pipeline, { id, baseDir: this.#lane.folder }));
    return id;
  }

  async result(id: string) {
    const ended = patiently(async () => (await this.#lane.lading.runs.get(id)).result(), RUN_MS);
    const report = await Promise.race([ended, sleep(RUN_MS, undefined, { ref: false })]);
    if (report) return report;
    await this.#lane.end(id, 'terminate');
    throw new Error(`Run ${id} did not end`);
  }

  rows() {
    return patiently(() => this.destination.rows());
  }
}
