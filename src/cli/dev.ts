import { Command } from 'commander';
import { LadingError } from '../core/errors.ts';
import { wholeNumber } from './options.ts';
import { print } from './output.ts';
import { type WorkerFlags, withWorkerOptions, work, workerConfig } from './worker.ts';

interface Flags extends WorkerFlags {
  readonly port?: number;
  readonly uiPort?: number;
}

async function dev(flags: Flags): Promise<void> {
  const config = await workerConfig(flags);
  const { isEmbedded, resolveTemporal } = await import('../clients/temporal/connection.ts');
  if (!isEmbedded())
    throw new LadingError(
      'Invalid',
      'The TEMPORAL_* settings name a server. Unset them for "lading dev", or use "lading worker".',
    );
  const temporal = await resolveTemporal({
    folder: config.baseDir,
    port: flags.port,
    uiPort: flags.uiPort,
    say: print,
  });
  const ready = (): void =>
    print(
      `Temporal UI: ${temporal.uiUrl}\nServer:      ${temporal.connectionOptions.address}\nCommands in this folder use it. Ctrl-C stops it.`,
    );
  await work(config, flags, ready).finally(temporal.release);
}

export function devCommand(): Command {
  const command = new Command('dev')
    .summary('run the embedded Temporal server with its UI, and a worker')
    .description(
      "Runs this folder's embedded Temporal server with its UI, and a worker, until Ctrl-C. The UI shows past runs too, and schedules fire.",
    )
    .option('--port <port>', "the server's port (default: a free one)", wholeNumber)
    .option('--ui-port <port>', "the UI's port (default: a free one)", wholeNumber);
  return withWorkerOptions(command, 'warn').action(dev);
}
