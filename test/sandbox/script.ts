import { pathToFileURL } from 'node:url';
import { onTestFinished } from 'vitest';
import { packagePath } from '../../src/system/index.ts';
import { startNode } from '../support/cli.ts';

/** Runs code in a process of its own, with a built module as `lib`. It is killed when the test ends. */
export function script(module: string, code: string, cwd: string) {
  const url = JSON.stringify(pathToFileURL(packagePath('dist', module)));
  const started = startNode(['--input-type=module', '-e', `import * as lib from ${url};\n${code}`], { cwd });
  onTestFinished(() => void started.child.kill('SIGKILL'));
  return started;
}
