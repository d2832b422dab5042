import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LadingError } from '../../core/errors.ts';
import { freePort, isFree, Service } from '../../system/index.ts';
import { findTemporal } from './binary.ts';
import { type DevServer, launchDevServer } from './dev-server.ts';

export interface EmbeddedOptions {
  /** The project's folder. The server's state is in `.lading/temporal` below it. */
  readonly folder: string;
  /** Serve the web UI. Default true, since whoever starts the server decides for all who join it. */
  readonly ui?: boolean | undefined;
  /** Default: a free one. */
  readonly port?: number | undefined;
  /** Default: a free one. */
  readonly uiPort?: number | undefined;
  /** Told when the Temporal CLI has to be fetched. */
  readonly say?: ((message: string) => void) | undefined;
  /** Called when the server's process runs, some time before it is ready. */
  readonly onLaunch?: (() => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface Embedded extends DevServer {
  /** The server stops when its last user has released it or ended. */
  release(): Promise<void>;
}

async function choosePort(wanted: number | undefined): Promise<number> {
  if (wanted === undefined) return freePort();
  if (await isFree(wanted)) return wanted;
  throw new LadingError(
    'Invalid',
    `The embedded Temporal server cannot use port ${wanted}: it is taken. Choose another.`,
  );
}

async function start(service: Service, options: EmbeddedOptions): Promise<DevServer> {
  const { ui = true, signal } = options;
  const port = await choosePort(options.port);
  const uiPort = ui ? await choosePort(options.uiPort) : undefined;
  const binary = await findTemporal(options);
  await writeFile(join(service.folder, '.gitignore'), '*\n');
  return launchDevServer(
    {
      launch: (...args) => service.launch(...args).then(options.onLaunch),
      waitUntil: (name, isReady) => service.waitUntil(name, isReady, { everyMs: 10, timeoutMs: 120_000, signal }),
    },
    binary,
    { port, uiPort },
  );
}

function differs(wanted: number | undefined, address: string | undefined): boolean {
  return wanted !== undefined && !address?.endsWith(`:${wanted}`);
}

/** Starts the folder's embedded Temporal server, or joins it if another command has. */
export async function acquireEmbedded(options: EmbeddedOptions): Promise<Embedded> {
  const service = new Service<DevServer>(join(options.folder, '.lading', 'temporal'));
  const { settings, release } = await service.use(() => start(service, options), { signal: options.signal });
  if (differs(options.port, settings.address) || (options.ui !== false && differs(options.uiPort, settings.uiUrl))) {
    await release();
    throw new LadingError(
      'Invalid',
      `Another command already runs the embedded Temporal server of ${options.folder} at ${settings.address}` +
        `${settings.uiUrl ? `, with its UI at ${settings.uiUrl}` : ''}. End that command, or ask for no port.`,
    );
  }
  return { ...settings, release };
}
