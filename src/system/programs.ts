import { spawn } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import { LadingError } from '../core/errors.ts';

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The path of a program on the `PATH`. */
export function findProgram(name: string, env: NodeJS.ProcessEnv = process.env): string | undefined {
  const file = process.platform === 'win32' ? `${name}.exe` : name;
  const folders = (env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, file)).find(isProgram);
}

export function findPython(env: NodeJS.ProcessEnv = process.env): string | undefined {
  return findProgram('python3', env) ?? findProgram('python', env);
}

/** The end of a program's output, without Java stack frames. */
export function lastLines(text: string, count = 15): string {
  const lines = text.split('\n').filter((line) => line.trim() !== '' && !/^\s+(at |\.\.\. \d+ more)/.test(line));
  return lines
    .slice(-count)
    .map((line) => `  ${line.slice(0, 400)}`)
    .join('\n');
}

export interface RunOptions {
  readonly cwd?: string | undefined;
  /** Added to this process's variables. */
  readonly env?: NodeJS.ProcessEnv | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Runs a program to its end, with no shell, and gives its standard output. A failure holds the end of what it printed. */
export function runProgram(program: string, args: readonly string[], options: RunOptions = {}): Promise<string> {
  const { cwd, signal } = options;
  const env = { ...process.env, ...options.env };
  return new Promise((done, fail) => {
    const child = spawn(program, args, { cwd, env, signal, stdio: ['ignore', 'pipe', 'pipe'], windowsHide: true });
    let stdout = '';
    let stderr = '';
    child.stdout.setEncoding('utf8').on('data', (text) => {
      stdout += text;
    });
    child.stderr.setEncoding('utf8').on('data', (text) => {
      stderr = (stderr + text).slice(-65_536);
    });
    child.once('error', (cause) => {
      const failure = new LadingError('Permanent', `Cannot run ${program}: ${cause.message}`, { cause });
      fail(signal?.aborted ? signal.reason : failure);
    });
    child.once('close', (code, killedBy) => {
      if (code === 0) return done(stdout);
      const printed = lastLines(`${stdout}\n${stderr}`);
      fail(new LadingError('Permanent', `${basename(program)} ended with ${killedBy ?? `code ${code}`}:\n${printed}`));
    });
  });
}
