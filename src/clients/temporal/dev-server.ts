import { messageOf } from '../../core/errors.ts';
import { isListening, type LaunchOptions, LOOPBACK } from '../../system/index.ts';

export interface DevServer {
  /** `127.0.0.1:PORT`. */
  readonly address: string;
  readonly uiUrl?: string | undefined;
}

interface Launcher {
  launch(name: string, program: string, args: readonly string[], options: LaunchOptions): Promise<void>;
  waitUntil(name: string, isReady: () => Promise<boolean>): Promise<void>;
}

const TUNING = [
  // Its one history shard would otherwise hand out tasks only 20 times a second.
  'history.transferProcessorMaxPollRPS=1000',
  // One process gains nothing from a queue's partitions.
  'matching.numTaskqueueReadPartitions=1',
  'matching.numTaskqueueWritePartitions=1',
  // A workflow's worker takes its next activity with no poll.
  'system.enableActivityEagerExecution=true',
];

/** Each turns off a feature that came with it, so an older CLI that does not know it runs as well without. */
const NEWER_FLAGS = ['--disable-config-file', '--disable-config-env', '--ui-disable-news-fetch'];

async function start(launcher: Launcher, binary: string, args: string[], isUp: () => Promise<boolean>): Promise<void> {
  await launcher.launch('temporal', binary, args, { env: { TEMPORAL_VERSION_CHECK_DISABLED: '1' }, graceMs: 0 });
  await launcher.waitUntil('temporal', isUp).catch((error) => {
    const known = args.filter(
      (arg) => !NEWER_FLAGS.includes(arg) || !messageOf(error).includes(`unknown flag: ${arg}`),
    );
    if (known.length === args.length) throw error;
    return start(launcher, binary, known, isUp);
  });
}

/** Starts `temporal server start-dev` on loopback, with its SQLite file in the launcher's folder. */
export async function launchDevServer(
  launcher: Launcher,
  binary: string,
  { port, uiPort }: { readonly port: number; readonly uiPort?: number | undefined },
): Promise<DevServer> {
  const args = [
    ...['server', 'start-dev', '--ip', LOOPBACK, '--port', String(port), '--db-filename', 'temporal.db'],
    // Each commit reaches the disk, so the server needs no time to stop, and a power cut loses no run.
    ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=FULL'],
    ...TUNING.flatMap((value) => ['--dynamic-config-value', value]),
    ...['--disable-config-file', '--disable-config-env', '--log-level', 'error'],
    ...(uiPort === undefined ? ['--headless'] : ['--ui-port', String(uiPort), '--ui-disable-news-fetch']),
  ];
  await start(launcher, binary, args, async () => (await isListening(port)) && (await isListening(uiPort ?? port)));
  return { address: `${LOOPBACK}:${port}`, ...(uiPort === undefined ? {} : { uiUrl: `http://${LOOPBACK}:${uiPort}` }) };
}
