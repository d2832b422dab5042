import { LadingError } from './errors.ts';
import type { Path, Problem } from './problems.ts';

/** Runs a check, and notes its refusal as a problem at `path`, so that one pass reports all that is wrong. */
export async function noting<T>(problems: Problem[], path: Path, check: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await check();
  } catch (error) {
    if (!(error instanceof LadingError)) throw error;
    problems.push({ path, message: error.message });
    return undefined;
  }
}
