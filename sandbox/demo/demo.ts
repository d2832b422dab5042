import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { styleText } from 'node:util';
import { stringify } from 'yaml';
import { LadingError } from '../../src/core/errors.ts';
import { packagePath } from '../../src/system/index.ts';

export const ROWS = 60_000;

/** An argument as a person would type it. For display only: no shell runs it. */
function typed(argument: string): string {
  const short = argument.startsWith(`${process.cwd()}/`) ? relative('', argument) : argument;
  return /^[\w./=-]+$/.test(short) ? short : `"${short}"`;
}

/** Runs the real `lading` command, and shows each call. */
export class Demo {
  readonly folder: string;
  readonly config: string;
  readonly #signal: AbortSignal;
  #env = process.env;

  constructor(folder: string, signal: AbortSignal) {
    this.folder = folder;
    this.config = join(folder, 'lading.yaml');
    this.#signal = signal;
  }

  heading(text: string): void {
    console.log(`\n${process.stdout.isTTY ? styleText('bold', text) : text}`);
  }

  /** The demo stays on its own server, whichever one the user's settings name. */
  useTemporal(address: string): void {
    const others = Object.entries(process.env).filter(([name]) => !name.startsWith('TEMPORAL_'));
    const noProfiles = join(this.folder, 'no-profiles.toml');
    this.#env = { ...Object.fromEntries(others), TEMPORAL_ADDRESS: address, TEMPORAL_CONFIG_FILE: noProfiles };
  }

  clearConfig(): Promise<void> {
    return writeFile(this.config, 'connections: {}\n');
  }

  async lading(...given: string[]): Promise<void> {
    this.#signal.throwIfAborted();
    const args = [...given, '--config', relative('', this.config)];
    console.log(`$ lading ${args.map(typed).join(' ')}`);
    // In a session of its own, the command gets one interrupt, from here, and not the terminal's as well.
    const child = spawn(process.execPath, [packagePath('dist/src/cli/main.js'), ...args], {
      env: this.#env,
      stdio: ['ignore', 'inherit', 'inherit'],
      detached: process.platform !== 'win32',
    });
    const interrupt = (): boolean => child.kill('SIGINT');
    const kill = (): boolean => child.kill('SIGKILL');
    this.#signal.addEventListener('abort', interrupt);
    process.once('exit', kill);
    const [code] = await once(child, 'close');
    this.#signal.removeEventListener('abort', interrupt);
    process.off('exit', kill);
    if (code !== 0) throw new LadingError('Permanent', `The demo stopped, because \`lading ${given[0]}\` failed.`);
  }

  /** Runs a pipeline that makes the sample rows and gives them to a write step. */
  async seed(write: Record<string, unknown>): Promise<void> {
    const query = await readFile(packagePath('sandbox/visits.sql'), 'utf8');
    const steps = { visits: { uses: 'sql', query }, save: { ...write, from: 'visits' } };
    const path = join(this.folder, 'seed.yaml');
    await writeFile(path, stringify({ name: 'seed', params: { rows: ROWS }, steps }));
    await this.lading('run', path);
  }
}
