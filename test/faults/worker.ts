/** A real `lading worker` process, behind proxies of its own. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { type Exchange, FaultProxy, Gate, type Verdict } from './proxy.ts';

export interface WorkerSetup {
  readonly build: string;
  readonly folder: string;
  readonly temporalPort: number;
  readonly pieceRows: number;
  judge(exchange: Exchange, worker: Worker): Promise<Verdict>;
}

const children = new Set<ChildProcess>();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
});

export class Worker {
  readonly proxy;
  readonly temporal;
  readonly ready: Promise<void>;
  /** Set if it ended though nobody killed it. */
  crash: string | undefined;
  state: 'running' | 'frozen' | 'dead' = 'running';
  #child: ChildProcess | undefined;

  constructor(setup: WorkerSetup) {
    this.proxy = new FaultProxy((exchange) => setup.judge(exchange, this));
    this.temporal = new Gate(setup.temporalPort);
    this.ready = this.#start(setup);
  }

  async #start({ build, folder, pieceRows }: WorkerSetup) {
    const env = {
      ...process.env,
      LADING_CACHE: join(build, 'cache'),
      LADING_TEST_PIECE_ROWS: String(pieceRows),
      FAULTS_PROXY: String(await this.proxy.listener.listen()),
      TEMPORAL_ADDRESS: `127.0.0.1:${await this.temporal.listener.listen()}`,
    };
    const args = ['--require', join(build, 'tap.cjs'), join(build, 'dist/src/cli/main.js'), 'worker'];
    const child = spawn(process.execPath, args, { cwd: folder, env, stdio: ['ignore', 'ignore', 'pipe'] });
    this.#child = child;
    children.add(child);
    child.stderr.pipe(createWriteStream(join(folder, `worker-${child.pid}.log`)));
    let wasReady = false;
    await new Promise<void>((resolve) => {
      child.stderr.on('data', (text) => {
        wasReady ||= String(text).includes('Worker is ready');
        if (wasReady) resolve();
      });
      child.on('exit', (code, signal) => {
        children.delete(child);
        // One that starts while Temporal is down ends at once, and is started again.
        if (this.state !== 'dead' && wasReady) this.crash = `worker ${child.pid} ended with ${signal ?? code}`;
        this.state = 'dead';
        this.temporal.listener.close();
        resolve();
      });
    });
  }

  async kill() {
    const ended = this.state === 'dead' || !this.#child ? undefined : once(this.#child, 'exit');
    this.state = 'dead';
    this.#child?.kill('SIGKILL');
    await ended;
  }

  /** It also loses Temporal, or its open polls would swallow the retries for a minute. */
  freeze() {
    this.state = 'frozen';
    this.#child!.kill('SIGSTOP');
    this.temporal.open = false;
  }

  /** Temporal stays out of its reach, so that no one tells it that its attempt is over. */
  wake() {
    this.state = 'running';
    this.#child!.kill('SIGCONT');
  }

  /** Unlike a kill, it ends its polls, which would otherwise swallow the next run's tasks. */
  async stop() {
    const ended = this.state === 'running' && once(this.#child!, 'exit');
    this.state = 'dead';
    this.#child?.kill(ended ? 'SIGTERM' : 'SIGKILL');
    await ended;
    this.proxy.listener.close();
  }

  async close() {
    await this.kill();
    this.proxy.listener.close();
  }
}
