import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { writeFiles } from '../support/cli.ts';

export async function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  // The settings of the npm that runs the tests, such as its project folder, are not a user's.
  const own = /^npm_(package|lifecycle|config_(local_)?prefix)/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !own.test(name)));
  return (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 1 << 26 })).stdout;
}

export function install(cwd: string, ...packages: string[]): Promise<string> {
  writeFiles(cwd, { 'package.json': { type: 'module', private: true } });
  return run(cwd, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
}
