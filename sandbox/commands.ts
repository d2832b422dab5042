/** What `lading sandbox` does. */
import { rm } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { shellWord } from '../src/cli/output.ts';
import { LadingError } from '../src/core/errors.ts';
import { suggest } from '../src/core/nearest.ts';
import { interruptible } from '../src/system/index.ts';
import { writeConfig } from './config.ts';
import { removeTemporaryNames } from './data-folder.ts';
import type { ServerName } from './registry.ts';
import { definitionOf, type Sandbox, serverNames } from './sandbox.ts';

const USUAL = ['hive', 'hbase', 'kusto'];

function known(names: readonly string[]): ServerName[] {
  return [...new Set(names)].map((name) => {
    const found = serverNames.find((other) => other === name);
    if (found) return found;
    throw new LadingError(
      'Invalid',
      `The sandbox has no server ${JSON.stringify(name)}. ${suggest(name, serverNames)}`,
    );
  });
}

function configPath(sandbox: Sandbox): string {
  return `${sandbox.folder}.yaml`;
}

function updateConfig(sandbox: Sandbox): Promise<void> {
  return writeConfig(sandbox, configPath(sandbox), join(dirname(sandbox.folder), 'staging'));
}

function isUp(sandbox: Sandbox, name: ServerName): boolean {
  return sandbox.service(name).settings() !== undefined;
}

export async function status(sandbox: Sandbox, names: readonly string[], json = false): Promise<void> {
  const report: Record<string, { status: 'up' | 'down' | 'incomplete'; address?: string; description: string }> = {};
  for (const name of names.length > 0 ? known(names) : serverNames) {
    const service = sandbox.service(name);
    const settings = service.settings();
    const { address, description } = await definitionOf(name);
    if (settings !== undefined) report[name] = { status: 'up', address: address?.(settings), description };
    else report[name] = { status: service.isAnyRunning() ? 'incomplete' : 'down', description };
  }
  if (json) return console.log(JSON.stringify(report));
  const width = Math.max(...Object.keys(report).map((name) => name.length));
  for (const [name, { status, address, description }] of Object.entries(report)) {
    console.log(
      `${name.padEnd(width)}  ${status.padEnd(4)}  ${address ? `${address}  (${description})` : description}`,
    );
  }
}

function howToUse(sandbox: Sandbox): string {
  const folder = relative('', sandbox.folder);
  const down = `lading sandbox down${folder === join('.lading', 'sandbox') ? '' : ` --folder ${shellWord(folder || '.')}`}`;
  return `Use them with --config ${shellWord(relative('', configPath(sandbox)))}, and stop them with \`${down}\`.`;
}

/** Starts all of the servers or, after a failure or Ctrl-C, none. */
export function up(sandbox: Sandbox, given: readonly string[]): Promise<void> {
  const names = known(given.length > 0 ? given : USUAL);
  const start = async (signal: AbortSignal): Promise<void> => {
    try {
      const starting = names.filter((name) => !isUp(sandbox, name));
      if (starting.length > 0) console.error(`Starting ${starting.join(', ')}.`);
      await sandbox.upAll(names, { signal, say: console.error });
      await sandbox.upAll(names, { signal, keep: true });
    } finally {
      await sandbox.release();
    }
    await updateConfig(sandbox);
    await status(
      sandbox,
      serverNames.filter((name) => isUp(sandbox, name)),
    );
    console.log(howToUse(sandbox));
  };
  return interruptible(start, () => console.error('\nStopping.'));
}

async function deleteDataOf(folder: string): Promise<void> {
  await removeTemporaryNames(folder);
  await rm(folder, { recursive: true, force: true });
}

export async function down(sandbox: Sandbox, given: readonly string[], deleteData = false): Promise<void> {
  const names = given.length > 0 ? known(given) : serverNames;
  const ran = await Promise.all(names.map((name) => sandbox.down(name)));
  if (deleteData) for (const name of names) await deleteDataOf(sandbox.service(name).folder);
  await updateConfig(sandbox);
  const stopped = names.filter((_, index) => ran[index]);
  console.log(stopped.length > 0 ? `Stopped ${stopped.join(', ')}.` : 'Nothing was running.');
  if (deleteData) console.log(`Deleted the data of ${given.length > 0 ? names.join(', ') : 'every server'}.`);
}
