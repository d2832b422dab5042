import { packagePath } from '../../../src/system/index.ts';
import { classPathOption, java } from '../../java.ts';
import type { HiveSetup } from '../hive.ts';

export function javaSource(name: string): string {
  return packagePath(`sandbox/hive/modes/${name}.java`);
}

/** Puts classes of this folder on Hive's class path. */
export async function compile({ context, classPath, conf }: HiveSetup, ...names: string[]): Promise<void> {
  const options = ['-J-XX:TieredStopAtLevel=1', '-proc:none', '-nowarn', ...classPathOption(classPath), '-d', conf];
  await context.run(java('javac'), [...options, ...names.map(javaSource)]);
}
