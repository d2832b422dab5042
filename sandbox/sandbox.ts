import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { located } from '../src/core/errors.ts';
import {
  freePort,
  isListening,
  namesIn,
  type ProcessId,
  runProgram,
  Service,
  type UseOptions,
} from '../src/system/index.ts';
import { type ServerName, type SettingsOf, servers } from './registry.ts';
import type { ServerContext, ServerDefinition } from './server.ts';

export interface UpOptions extends UseOptions {
  /** Delete the data of an earlier start first. A server that is up is left as it is. */
  readonly fresh?: boolean;
  readonly say?: (message: string) => void;
}

export const serverNames = Object.keys(servers) as ServerName[];

export function definitionOf(name: ServerName): Promise<ServerDefinition> {
  return servers[name]();
}

/** Local servers that share a state folder. Any number of processes may use one sandbox at once. */
export class Sandbox {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = resolve(folder);
  }

  /** Starts a server unless it is up. Without `keep`, it ends when its last owner releases it or ends. */
  async up<Name extends ServerName>(name: Name, options: UpOptions = {}): Promise<SettingsOf<Name>> {
    const service = this.service(name);
    const start = async (): Promise<SettingsOf<Name>> => {
      if (options.fresh) await clear(service);
      await rm(join(service.folder, NEEDS), { force: true });
      const definition = await definitionOf(name);
      return (await definition.start(this.#context(service, options))) as SettingsOf<Name>;
    };
    const { settings } = await service.use(start, options).catch((error) => {
      throw located(`Cannot start ${name}`, error);
    });
    for (const needed of await readJson<ServerName[]>(join(service.folder, NEEDS), [])) await this.up(needed, options);
    return settings;
  }

  /** Starts servers side by side. The first failure interrupts the other starts. */
  async upAll(names: readonly ServerName[], options: UpOptions = {}): Promise<void> {
    const failed = new AbortController();
    const signal = options.signal ? AbortSignal.any([options.signal, failed.signal]) : failed.signal;
    await Promise.all(names.map((name) => this.up(name, { ...options, signal }).catch((error) => failed.abort(error))));
    failed.signal.throwIfAborted();
  }

  /** Stops a server whoever uses it, and says whether it ran. Its data stays. */
  down(name: ServerName): Promise<boolean> {
    return this.service(name).stop();
  }

  /** Stops the servers that only `owner` (default: this process) was using. */
  async release(owner?: ProcessId): Promise<void> {
    await Promise.all(serverNames.map((name) => this.service(name).releaseAll(owner)));
  }

  service<Name extends ServerName>(name: Name): Service<SettingsOf<Name>> {
    return new Service(join(this.folder, name));
  }

  #context(service: Service, options: UpOptions): ServerContext {
    const { folder } = service;
    const { signal, say = () => undefined } = options;
    const write = async (path: string, content: string | Uint8Array): Promise<string> => {
      const target = resolve(folder, path);
      await mkdir(dirname(target), { recursive: true });
      await writeFile(target, content);
      return target;
    };
    const needs: ServerName[] = [];
    return {
      folder,
      signal,
      say,
      write,
      port: async (name) => {
        const path = join('ports-v1', name);
        const port = await freePort(await readJson<number | undefined>(join(folder, path), undefined));
        await write(path, String(port));
        return port;
      },
      run: (program, args, given) => runProgram(program, args, { cwd: folder, signal, ...given }),
      launch: (name, program, args, given) => service.launch(name, program, args, given),
      waitForPort: (name, port) => service.waitUntil(name, () => isListening(port), { signal }),
      waitUntil: (name, isReady) => service.waitUntil(name, isReady, { signal }),
      server: async (name) => {
        needs.push(name);
        await write(NEEDS, JSON.stringify(needs));
        // `up` keeps it only once the server that needs it has started.
        return this.up(name, { ...options, keep: false });
      },
    };
  }
}

const NEEDS = 'needs-v1.json';

function readJson<T>(path: string, fallback: T): Promise<T> {
  return readFile(path, 'utf8')
    .then(JSON.parse)
    .catch(() => fallback);
}

/** Ports stay, so that a server that still runs finds this one where it was. */
async function clear(service: Service): Promise<void> {
  const paths = namesIn(service.folder).map((name) => join(service.folder, name));
  const data = paths.filter((path) => path !== service.records && !path.endsWith('ports-v1'));
  await Promise.all(data.map((path) => rm(path, { recursive: true, force: true })));
}
