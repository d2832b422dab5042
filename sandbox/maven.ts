import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LadingError } from '../src/core/errors.ts';
import { cached, digestOf, findProgram, isCached, runProgram } from '../src/system/index.ts';
import { checkJava } from './java.ts';

export interface MavenOptions {
  /** More goals and properties for the same Maven run. */
  readonly args?: readonly string[];
  /** Runs once after the download, on the folder of jars. */
  readonly finish?: (folder: string) => Promise<unknown>;
  readonly say?: ((message: string) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Maven's program, or an error that says what to install. */
export function maven(name: string): string {
  const program = findProgram('mvn');
  if (program !== undefined) return program;
  throw new LadingError('Permanent', `mvn was not found. Install Maven 3.8 or later: it fetches the ${name} jars.`);
}

function entryName(name: string, pom: string, args: readonly string[]): string {
  return `${name}-jars-${digestOf(pom, ...args)}`;
}

export async function hasMavenJars(name: string, pomPath: string, args: readonly string[] = []): Promise<boolean> {
  return isCached(entryName(name, await readFile(pomPath, 'utf8'), args));
}

/** The cached folder of a pom's run-time jars. Maven is needed only the first time, and after the pom changes. */
export async function mavenJars(name: string, pomPath: string, options: MavenOptions = {}): Promise<string> {
  const { args = [], finish, say, signal } = options;
  const pom = await readFile(pomPath, 'utf8');
  const download = async (folder: string): Promise<void> => {
    await checkJava();
    const program = maven(name);
    say?.(`Fetching the ${name} jars with Maven into ${folder}. This takes a few minutes, once.`);
    await writeFile(join(folder, 'pom.xml'), pom);
    const copy = ['dependency:copy-dependencies', `-DoutputDirectory=${folder}`, '-DincludeScope=runtime'];
    await runProgram(program, ['-B', '-q', ...copy, ...args], { cwd: folder, signal });
    await finish?.(folder);
  };
  return cached(entryName(name, pom, args), download, { signal });
}
