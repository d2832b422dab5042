/**
 * Runs a session in a child process. DuckDB's memory limit leaves out the values that a calculation is working on, and
 * nothing can interrupt it in the middle of 2,048 of them. A process can be ended, and takes only its query with it.
 */
import { type ChildProcess, fork } from 'node:child_process';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { type ErrorKind, LadingError } from '../core/errors.ts';
import { outOfMemory } from './errors.ts';
import type { Session, SessionOptions } from './session.ts';

type Work = 'copy' | 'integers';

export type SessionCall =
  | { readonly method: 'open'; readonly request: SessionOptions }
  | { readonly method: 'close' }
  | { [Method in Work]: { readonly method: Method; readonly request: Parameters<Session[Method]>[0] } }[Work];

export interface SessionReply {
  readonly value?: unknown;
  readonly failure?: { readonly kind: ErrorKind | undefined; readonly message: string };
  readonly warnings: readonly string[];
}

export interface Watcher {
  readonly signal?: AbortSignal | undefined;
  /** Default: a warning of the process. */
  readonly warn?: ((message: string) => void) | undefined;
}

/** A process is kept for the next session, unless it waits long or has not given its memory back. */
const IDLE_MS = 30_000;
const MOST_IDLE_BYTES = 256 << 20;

const idle = new Map<SessionProcess, NodeJS.Timeout>();

export class SessionProcess {
  readonly #child: ChildProcess;
  /** Settles once the process is gone, with what to tell a caller who was waiting for it. */
  readonly #ended: Promise<LadingError>;
  #onEnd: ((error: LadingError) => void) | undefined;
  #watcher: Watcher = {};

  private constructor() {
    const root = dirname(createRequire(import.meta.url).resolve('lading/package.json'));
    this.#child = fork(join(root, 'dist/bundles/sql.cjs'), {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'ignore', 'ipc'],
    });
    let isOutOfMemory = false;
    this.#child.stdout?.on('data', () => {
      isOutOfMemory = true;
    });
    this.#ended = new Promise((resolve) => {
      const end = (how: unknown): void => {
        idle.delete(this);
        const died = `The process that runs SQL ended (${how}). If the machine is short of memory, lower "sql.memoryLimit".`;
        const error = isOutOfMemory ? outOfMemory() : new LadingError('Transient', died);
        this.#onEnd?.(error);
        resolve(error);
      };
      this.#child.on('error', (error) => this.#child.pid === undefined && end(error.message));
      this.#child.on('close', (code, signal) => end(signal ?? `exit code ${code}`));
    });
    this.#hold(false);
  }

  /** Starts a process if none is idle, so that it loads while the caller prepares its inputs. Call `release` after. */
  static take(watcher: Watcher): SessionProcess {
    const [[taken, timer] = [new SessionProcess()]] = idle;
    clearTimeout(timer);
    idle.delete(taken);
    taken.#watcher = watcher;
    return taken;
  }

  /** Has an idle process ready for the first session. */
  static warmUp(): void {
    if (idle.size === 0) new SessionProcess().#rest();
  }

  async open(request: SessionOptions): Promise<void> {
    await this.#call({ method: 'open', request });
  }

  run<Method extends Work>(method: Method, request: Parameters<Session[Method]>[0]): ReturnType<Session[Method]> {
    return this.#call({ method, request } as SessionCall) as ReturnType<Session[Method]>;
  }

  /** Once this returns, the session has no file open. */
  async release(): Promise<void> {
    const bytes = await this.#call({ method: 'close' }).catch(() => Number.POSITIVE_INFINITY);
    if ((bytes as number) > MOST_IDLE_BYTES) return this.#end();
    this.#rest();
  }

  #rest(): void {
    const retire = (): void => {
      idle.delete(this);
      this.#child.kill('SIGKILL');
    };
    idle.set(this, setTimeout(retire, IDLE_MS).unref());
  }

  async #end(): Promise<void> {
    this.#hold(true);
    this.#child.kill('SIGKILL');
    await this.#ended;
  }

  /** Only a process that is at work keeps its parent alive. */
  #hold(isBusy: boolean): void {
    const handles = [this.#child, this.#child.channel, this.#child.stdout as Socket | null];
    for (const handle of handles) handle?.[isBusy ? 'ref' : 'unref']();
  }

  async #call(call: SessionCall): Promise<unknown> {
    const { signal, warn = (message: string): void => process.emitWarning(message, 'LadingWarning') } = this.#watcher;
    signal?.throwIfAborted();
    const stop = (): void => void this.#child.kill('SIGKILL');
    signal?.addEventListener('abort', stop);
    this.#hold(true);
    try {
      if (!this.#child.connected) throw await this.#ended;
      const { value, failure, warnings } = await new Promise<SessionReply>((resolve, reject) => {
        this.#onEnd = reject;
        this.#child.once('message', resolve).send(call);
      });
      for (const warning of warnings) warn(warning);
      if (failure) throw failure.kind ? new LadingError(failure.kind, failure.message) : new Error(failure.message);
      return value;
    } finally {
      this.#hold(false);
      signal?.removeEventListener('abort', stop);
      signal?.throwIfAborted();
    }
  }
}
