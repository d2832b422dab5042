import { randomBytes } from 'node:crypto';
import type { Config } from '../config/config.ts';
import { LadingError } from '../core/errors.ts';
import { newRunId } from '../core/ids.ts';
import { failureOf, safeText } from '../engine/failure.ts';
import { getConnection } from '../engine/settings.ts';
import { openStaging, runFolder } from '../engine/staging.ts';
import { readText } from '../storage/store.ts';
import { openStore } from '../storage/stores.ts';

export interface Finding {
  /** A connection's name, or `staging`. */
  readonly name: string;
  readonly status: 'ok' | 'warning' | 'failed';
  readonly message: string;
}

const DEADLINE_MS = 300_000;

async function* checkStaging(config: Config): AsyncIterable<string> {
  const staging = await openStaging(config);
  const folder = runFolder(newRunId(Date.now(), Math.random()));
  const probe = randomBytes(8).toString('hex');
  await staging.write(`${folder}/probe`, probe);
  const found = await readText(staging, `${folder}/probe`).finally(() => staging.remove(folder));
  if (found !== probe)
    throw new LadingError('Permanent', `A file in ${staging.address()} did not read back as it was written.`);
  yield `Wrote, read and removed a file in ${staging.address()}.`;
}

async function* checkConnection(config: Config, name: string, warn: (message: string) => void): AsyncIterable<string> {
  const { type, options } = getConnection(config, name);
  const context = {
    signal: AbortSignal.timeout(DEADLINE_MS),
    warn,
    openStore: (address: string) => openStore(address, config.storage),
  };
  yield* (await config.registry.loadAdmin(type)).check(options, context);
}

/** Proves the staging and each named connection. A failure ends the checks of that one alone. */
export async function* check(config: Config, names: readonly string[]): AsyncIterable<Finding> {
  for (const name of [undefined, ...names]) {
    const warnings: string[] = [];
    const finding = (status: Finding['status'], text: string): Finding => ({
      name: name ?? 'staging',
      status,
      message: safeText(text, config.secrets),
    });
    try {
      const lines =
        name === undefined ? checkStaging(config) : checkConnection(config, name, (text) => warnings.push(text));
      for await (const line of lines) yield finding('ok', line);
    } catch (error) {
      yield finding('failed', failureOf(error, config.secrets).message);
    }
    for (const warning of warnings) yield finding('warning', warning);
  }
}
