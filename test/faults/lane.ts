/** Where trials run one after another: a task queue, its workers, and a staging and a database that no other uses. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import type { Lading } from '../../src/index.ts';
import type { Exchange, Verdict } from './proxy.ts';
import { portOf, type Servers } from './servers.ts';
import { DATASET_PART, type Family, localParts, pathsIn, type System } from './system.ts';
import { Worker } from './worker.ts';

const QUIET_MS = 2000;

/** Tries again for a while, since another lane may be restarting a server. */
export async function patiently<T>(work: () => Promise<T>, forMs = 240_000): Promise<T> {
  for (const end = Date.now() + forMs; ; await sleep(1000)) {
    try {
      return await work();
    } catch (error) {
      if (Date.now() > end || (error as any).kind === 'Invalid') throw error;
    }
  }
}

export class Lane {
  readonly name: string;
  readonly folder: string;
  readonly servers: Servers;
  system!: System;
  lading!: Lading;
  judge: ((exchange: Exchange, worker: Worker) => Promise<Verdict>) | undefined;
  readonly #build: string;
  #workers: Worker[] = [];
  #pieceRows = 0;

  constructor(name: string, root: string, build: string, servers: Servers) {
    this.name = name;
    this.folder = join(root, name);
    this.servers = servers;
    this.#build = build;
  }

  async start(family: Family) {
    mkdirSync(join(this.folder, 'temp'), { recursive: true });
    this.system = await patiently(() => family.start(this.servers, this.folder, this.name));
    const own = { staging: 'staging', temp: 'temp', temporal: { taskQueue: this.name } };
    const config = { ...own, worker: { concurrency: 4, threads: 1 }, ...this.system.config };
    writeFileSync(join(this.folder, 'lading.yaml'), JSON.stringify(config));
    const { connect } = await import(pathToFileURL(join(this.#build, 'dist/src/index.js')).href);
    await patiently(async () => {
      this.lading = await connect({ folder: this.folder, worker: false });
      await this.lading.temporal();
    });
  }

  async usePieces(rows: number) {
    if (rows !== this.#pieceRows) {
      for (const worker of this.#workers.splice(0)) await worker.stop();
      this.#pieceRows = rows;
    }
    await this.ensureWorker();
  }

  async ensureWorker() {
    const temporalPort = portOf((await this.servers.up('temporal')).address);
    const judge = async (exchange: Exchange, worker: Worker) => this.judge?.(exchange, worker) ?? 'pass';
    for (let starts = 0; !this.#workers.some(({ state }) => state === 'running') && starts < 10; starts++) {
      this.#workers.push(
        new Worker({ build: this.#build, folder: this.folder, temporalPort, judge, pieceRows: this.#pieceRows }),
      );
      await this.#workers.at(-1)!.ready;
    }
  }

  /** Forgets the workers that have ended, and tells of those that nobody killed. */
  async crashes() {
    const dead = this.#workers.filter(({ state }) => state === 'dead');
    this.#workers = this.#workers.filter((worker) => !dead.includes(worker));
    for (const worker of dead) await worker.close();
    return dead.flatMap(({ crash }) => crash ?? []);
  }

  /** Waits until no attempt that is over still asks anything of any system. */
  async quiet() {
    const isBusy = ({ state, proxy }: Worker) => state === 'running' && proxy.quietMs < QUIET_MS;
    for (const end = Date.now() + 120_000; this.#workers.some(isBusy) && Date.now() < end; ) await sleep(200);
  }

  async end(runId: string, how: 'cancel' | 'terminate') {
    const handle = (await this.lading.temporal()).workflow.getHandle(runId);
    await patiently(async () => (await handle.describe()).status.name === 'RUNNING' && (await handle[how]()));
  }

  /** The sink's own if it has any, since the dataset has been read by then. */
  async stagedParts() {
    const all = [...localParts(join(this.folder, 'staging'), DATASET_PART), ...(await patiently(this.system.staged))];
    const own = all.filter(({ name }) => !DATASET_PART.test(name));
    return own.length > 0 ? own : all;
  }

  async leftovers() {
    const local = ['staging/runs', 'temp'].flatMap((name) => pathsIn(join(this.folder, name)));
    return [...local, ...(await patiently(() => this.system.leftovers()))];
  }

  async close() {
    await Promise.all(this.#workers.map((worker) => worker.close()));
    await this.lading?.close();
    await this.system?.close?.();
  }
}
