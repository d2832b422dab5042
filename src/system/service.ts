import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import type { Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LadingError, messageOf } from '../core/errors.ts';
import { addClaim, liveClaims, namesIn } from './claims.ts';
import { identify, isRunning, type ProcessId, stopProcess, thisProcess } from './identity.ts';
import { withLock } from './lock.ts';
import { packagePath } from './package-root.ts';
import { lastLines } from './programs.ts';

export interface LaunchOptions {
  /** Added to this process's variables. */
  readonly env?: NodeJS.ProcessEnv | undefined;
  /** How long it may take to end by itself before it is killed. Default 10 s. */
  readonly graceMs?: number;
}

export interface WaitOptions {
  /** Default 10 minutes. */
  readonly timeoutMs?: number;
  /** Default 200. */
  readonly everyMs?: number;
  readonly signal?: AbortSignal | undefined;
}

export interface Member {
  readonly name: string;
  readonly id: ProcessId;
  readonly graceMs: number;
  readonly order: number;
}

export interface UseOptions {
  /** The service runs at least as long as this process does. Default: the caller's. */
  readonly owner?: ProcessId | undefined;
  /** Once it is up, it runs until it is stopped, with or without users. */
  readonly keep?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface Use<Settings> {
  readonly settings: Settings;
  /** False if it was up already. */
  readonly started: boolean;
  /** Stops the service if this was its last user. */
  release(): Promise<void>;
}

/** Ends processes, the last started first. */
export async function stopMembers(members: readonly Member[]): Promise<void> {
  for (const { id, graceMs } of members.toSorted((a, b) => b.order - a.order)) await stopProcess(id, graceMs);
}

/**
 * Background processes that the commands on one machine share through a folder. The first user starts them, and they end
 * with the last. If that one is killed, a watchdog process ends them.
 */
export class Service<Settings = unknown> {
  readonly folder: string;
  /** Records of processes, users and locks. Its name holds the version of their format. */
  readonly records: string;
  /** The watchdog's input. It is told of each member, since the records can be deleted before it has read them. */
  #watchdog: Socket | undefined;

  constructor(folder: string) {
    this.folder = resolve(folder);
    this.records = join(this.folder, 'run-v1');
  }

  /** Joins the service. Unless it is up, `start` runs first, under a lock, and gives its settings as plain JSON. */
  use(start: () => Promise<Settings>, { owner, keep, signal }: UseOptions = {}): Promise<Use<Settings>> {
    const joinOrStart = async (): Promise<Use<Settings>> => {
      // Until the service is up, only this process holds it, so a start that is killed half way leaves nothing.
      const starting = addClaim(this.#path('users'));
      try {
        const found = this.settings();
        const settings = found ?? (await this.#start(start));
        if (keep) fs.writeFileSync(this.#path('keep'), '');
        else this.#watch();
        const claim = addClaim(this.#path('users'), owner);
        return { settings, started: found === undefined, release: () => this.#release([claim]) };
      } finally {
        fs.rmSync(starting, { force: true });
      }
    };
    return this.#locked(joinOrStart, signal);
  }

  /** What `start` gave, if every process still runs. */
  settings(): Settings | undefined {
    const settings = this.#read<Settings>('settings.json');
    return this.members().every(({ id }) => isRunning(id)) ? settings : undefined;
  }

  members(): Member[] {
    return namesIn(this.#path('members')).flatMap((name) => this.#read<Member>(join('members', name)) ?? []);
  }

  isAnyRunning(): boolean {
    return this.members().some(({ id }) => isRunning(id));
  }

  isKept(): boolean {
    return fs.existsSync(this.#path('keep'));
  }

  hasUsers(): boolean {
    return liveClaims(this.#path('users')).length > 0;
  }

  logPath(name: string): string {
    return join(this.folder, `${name}.log`);
  }

  /** Within `start`: runs a program in the background, in the service's folder, with its output in `NAME.log`. */
  async launch(name: string, program: string, args: readonly string[], options: LaunchOptions = {}): Promise<void> {
    const log = fs.openSync(this.logPath(name), 'w');
    const env = { ...process.env, ...options.env };
    const child = spawn(program, args, { ...BACKGROUND, cwd: this.folder, env, stdio: ['ignore', log, log] });
    fs.closeSync(log);
    child.unref();
    if (child.pid !== undefined) {
      const id = identify(child.pid) ?? `${child.pid}-ended`;
      const member: Member = { name, id, graceMs: options.graceMs ?? 10_000, order: this.members().length };
      this.#write(join('members', `${name}.json`), member);
      this.#watchdog?.write(`${JSON.stringify(member)}\n`);
    }
    await once(child, 'spawn').catch((cause) => {
      throw new LadingError('Permanent', `Cannot run ${program}: ${messageOf(cause)}`, { cause });
    });
  }

  /** Within `start`: waits until `isReady` gives true. Fails as soon as any process ends, with the end of its log. */
  async waitUntil(name: string, isReady: () => Promise<boolean> | boolean, options: WaitOptions = {}): Promise<void> {
    const { timeoutMs = 600_000, everyMs = 200, signal } = options;
    const deadline = Date.now() + timeoutMs;
    const members = this.members();
    for (;;) {
      signal?.throwIfAborted();
      const ready = await (async () => isReady())().catch(() => false);
      const ended = members.find(({ id }) => !isRunning(id));
      if (ended) throw this.#failure(ended.name, 'ended while it was starting');
      if (ready) return;
      if (Date.now() > deadline) throw this.#failure(name, `was not ready after ${timeoutMs / 1000} s`);
      await sleep(everyMs);
    }
  }

  /** Gives up every use that `owner` holds, and stops the service if no other is left. */
  releaseAll(owner: ProcessId = thisProcess()): Promise<void> {
    const prefix = join(this.#path('users'), `${owner}.`);
    const claims = liveClaims(this.#path('users')).filter((claim) => claim.startsWith(prefix));
    return claims.length === 0 ? Promise.resolve() : this.#release(claims);
  }

  /** Stops it unless it is kept or used, and says whether it did. */
  stopIfUnused(): Promise<boolean> {
    return this.#locked(async () => {
      if (this.isKept() || this.hasUsers()) return false;
      await this.#stop();
      return true;
    });
  }

  /** Stops it whoever uses it, and says whether anything ran. */
  stop(): Promise<boolean> {
    if (!fs.existsSync(this.records)) return Promise.resolve(false);
    return this.#locked(async () => {
      const ran = this.isAnyRunning();
      await this.#stop();
      return ran;
    });
  }

  async #start(start: () => Promise<Settings>): Promise<Settings> {
    await this.#stop();
    this.#watch();
    try {
      const settings = await start();
      this.#write('settings.json', settings);
      return settings;
    } catch (error) {
      await this.#stop();
      throw error;
    }
  }

  async #stop(): Promise<void> {
    const remove = (name: string): void => fs.rmSync(this.#path(name), { recursive: true, force: true });
    remove('settings.json');
    remove('keep');
    await stopMembers(this.members());
    remove('members');
    const watchdog = this.#read<ProcessId>('watchdog.json');
    remove('watchdog.json');
    this.#watchdog?.destroy();
    if (watchdog !== undefined && watchdog !== thisProcess()) await stopProcess(watchdog, 0);
  }

  async #release(claims: readonly string[]): Promise<void> {
    for (const claim of claims) fs.rmSync(claim, { force: true });
    if (fs.existsSync(this.records) && !this.hasUsers()) await this.stopIfUnused();
  }

  #watch(): void {
    if (this.isKept() || isRunning(this.#read<ProcessId>('watchdog.json') ?? '')) return;
    const script = packagePath('dist/src/system/watchdog.js');
    if (!fs.existsSync(script)) throw new LadingError('Permanent', `${script} is missing. Run npm run build.`);
    // With so few variables, it neither loads the user's Node options nor holds a secret.
    const child = spawn(process.execPath, [script, this.folder], {
      ...BACKGROUND,
      env: watchdogEnv(),
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    child.on('error', () => undefined).unref();
    this.#watchdog = (child.stdin as Socket).on('error', () => undefined).unref();
    for (const member of this.members()) this.#watchdog.write(`${JSON.stringify(member)}\n`);
    this.#write('watchdog.json', identify(child.pid ?? 0) ?? '');
  }

  #failure(name: string, what: string): LadingError {
    const path = this.logPath(name);
    const log = fs.existsSync(path) ? ` The end of ${path}:\n${lastLines(fs.readFileSync(path, 'utf8'))}` : '';
    return new LadingError('Permanent', `${name} ${what}.${log}`);
  }

  #locked<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    return withLock(this.#path('lock'), work, signal);
  }

  #path(name: string): string {
    return join(this.records, name);
  }

  /** A record that is missing, or that a crash cut short, counts as none. */
  #read<T>(name: string): T | undefined {
    try {
      return JSON.parse(fs.readFileSync(this.#path(name), 'utf8'));
    } catch {
      return undefined;
    }
  }

  #write(name: string, value: unknown): void {
    fs.mkdirSync(join(this.#path(name), '..'), { recursive: true });
    fs.writeFileSync(this.#path(name), JSON.stringify(value), { mode: 0o600 });
  }
}

/** A session of its own keeps a shared process out of reach of one user's Ctrl-C. */
const BACKGROUND = { detached: true, windowsHide: true } as const;

function watchdogEnv(): NodeJS.ProcessEnv {
  return { PATH: process.env.PATH, SystemRoot: process.env.SystemRoot };
}
