import { join } from 'node:path';
import { LadingError } from '../src/core/errors.ts';
import { cached, digestOf, findPython, runProgram } from '../src/system/index.ts';

export interface PythonOptions {
  readonly say?: ((message: string) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

/**
 * The interpreter of a cached virtual environment that holds these packages, each pinned as `name==version`.
 * Their commands are in the same folder.
 */
export async function pythonWith(packages: readonly string[], { say, signal }: PythonOptions = {}): Promise<string> {
  const interpreter = process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python';
  const install = async (folder: string): Promise<void> => {
    const python = findPython();
    if (python === undefined) {
      throw new LadingError('Permanent', `python3 was not found. Install Python 3.11 or later, for ${packages[0]}.`);
    }
    say?.(`Installing ${packages.join(', ')} with pip into ${folder}, once.`);
    await runProgram(python, ['-m', 'venv', folder], { signal });
    await runProgram(join(folder, interpreter), ['-m', 'pip', 'install', '--quiet', ...packages], { signal });
  };
  return join(await cached(`python-${digestOf(...packages.toSorted())}`, install, { signal }), interpreter);
}
