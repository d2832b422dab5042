import { appendFile, copyFile, lstat, mkdir, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Command } from 'commander';
import { LadingError, messageOf } from '../core/errors.ts';
import { print, shellWord } from './output.ts';

/** The state folder holds rows and the sandbox's keys, so it must stay out of version control. */
async function ignoreState(folder: string): Promise<void> {
  const path = join(folder, '.gitignore');
  const text = await readFile(path, 'utf8').catch(() => '');
  if (!/^\/?\.lading\/?\s*$/m.test(text)) await appendFile(path, `${/[^\n]$/.test(text) ? '\n' : ''}.lading/\n`);
}

async function init(folder: string): Promise<void> {
  const starter = (await import('../system/index.ts')).packagePath('examples/starter');
  const names = (await readdir(starter, { withFileTypes: true })).filter((one) => one.isFile()).map(({ name }) => name);
  for (const name of names) {
    if (await lstat(join(folder, name)).catch(() => undefined))
      throw new LadingError('Invalid', `${join(folder, name)} exists, so nothing was written. Name another folder.`);
  }
  await mkdir(folder, { recursive: true }).catch((cause) => {
    throw new LadingError('Invalid', `Cannot make the folder ${folder}: ${messageOf(cause)}. Name another.`, { cause });
  });
  for (const name of names) await copyFile(join(starter, name), join(folder, name));
  await ignoreState(folder);
  const next = [
    ...(folder === '.' ? [] : [`cd ${shellWord(folder)}`]),
    'npx lading run pipeline.yaml',
    `npx lading query "from 'out/totals.parquet'"`,
  ];
  print(`Wrote ${names.join(', ')}. Next:\n${next.map((line) => `  ${line}`).join('\n')}`);
}

export function initCommand(): Command {
  return new Command('init')
    .summary('write a small project that runs')
    .description(
      'Writes a configuration, a pipeline and its data, and adds .lading/ to .gitignore. It replaces no file.',
    )
    .argument('[folder]', 'where to write', '.')
    .action(init);
}
