/** Servers of the harness's own, each process of which can be ended and started again on its ports and data. */
import { join } from 'node:path';
import type { ServerName, SettingsOf } from '../../sandbox/registry.ts';
import { Sandbox } from '../../sandbox/sandbox.ts';
import { stopProcess } from '../../src/system/identity.ts';
import { freePort, isListening, type LaunchOptions, Service } from '../../src/system/index.ts';

export type Restartable = 'temporal' | 'azurite' | 'hiveserver2' | 'metastore' | 'regionserver';

/** Hive ends the transactions of a dead process after 30 s and not 5 minutes, and spends nothing on compaction. */
const HIVE_OPTIONS = [
  '-Dhive.txn.timeout=30s',
  '-Dhive.metastore.acid.housekeeper.interval=3s',
  '-Dmetastore.acid.housekeeper.interval=3s',
  '-Dhive.compactor.initiator.on=false',
];

/** The checksummed local file system holds back the end of the write-ahead log, which HDFS does not. */
const RAW_FILES = '-Dfs.file.impl=org.apache.hadoop.fs.RawLocalFileSystem';
const MASTER = 'org.apache.hadoop.hbase.master.HMaster';

class Relaunching extends Service {
  readonly launched = new Map<string, Parameters<Service['launch']>>();
  regionServerPort = 0;

  override async launch(name: string, program: string, args: readonly string[], options?: LaunchOptions) {
    if (name === 'hbase') return this.#launchHBase(program, args.slice(0, args.indexOf(MASTER)));
    const all = ['metastore', 'hiveserver2'].includes(name) ? [...HIVE_OPTIONS, ...args] : args;
    this.launched.set(name, [name, program, all, options]);
    return super.launch(name, program, all, options);
  }

  /** The sandbox keeps region servers in the master's process. Here there is one, in a process of its own. */
  async #launchHBase(program: string, jvm: readonly string[]) {
    const one = ['min', 'max'].map((end) => `-Dhbase.master.wait.on.regionservers.${end}tostart=1`);
    await super.launch('hbase', program, [...jvm, MASTER, RAW_FILES, ...one, 'start', '--localRegionServers=0'], {
      graceMs: 0,
    });
    this.regionServerPort = await freePort();
    const own = [RAW_FILES, '-Dhbase.cluster.distributed=true', `-Dhbase.regionserver.port=${this.regionServerPort}`];
    const main = 'org.apache.hadoop.hbase.regionserver.HRegionServer';
    await this.launch('regionserver', program, [...jvm, main, ...own, 'start'], { graceMs: 0 });
  }
}

class OwnSandbox extends Sandbox {
  readonly #services = new Map<string, Relaunching>();

  override service<Name extends ServerName>(name: Name) {
    if (!this.#services.has(name)) this.#services.set(name, new Relaunching(join(this.folder, name)));
    return this.#services.get(name) as Relaunching & Service<SettingsOf<Name>>;
  }
}

export const portOf = (address: string) => Number(/:(\d+)(?:\/|$)/.exec(address)![1]);

export class Servers {
  /** The Kusto stand-in would not survive a restart of the Azurite under it, so that one is apart. */
  readonly #sandboxes;
  readonly #settings = new Map<ServerName, Promise<any>>();
  #restarts: Promise<unknown> = Promise.resolve();

  constructor(folder: string) {
    this.#sandboxes = ['main', 'kusto'].map((name) => new OwnSandbox(join(folder, name)));
  }

  up<Name extends ServerName>(name: Name): Promise<SettingsOf<Name>> {
    if (!this.#settings.has(name)) this.#settings.set(name, this.#sandboxes[name === 'kusto' ? 1 : 0].up(name));
    return this.#settings.get(name)!;
  }

  kustoStorage() {
    return this.#sandboxes[1].up('azurite');
  }

  /** Resolves when the process has ended. `back` resolves when it listens again. */
  restart(name: Restartable) {
    return new Promise<{ back: Promise<void> }>((ended, failed) => {
      const back: Promise<void> = this.#restarts.then(async () => {
        const [server, port] = await this.#place(name);
        const service = this.#sandboxes[0].service(server);
        // Azurite keeps its index in memory, so it is the one that is let stop by itself.
        await stopProcess(service.members().find((one) => one.name === name)!.id, name === 'azurite' ? 60_000 : 0);
        ended({ back });
        await service.launch(...service.launched.get(name)!);
        await service.waitUntil(name, () => isListening(port));
      });
      this.#restarts = back.catch(failed);
    });
  }

  async #place(name: Restartable): Promise<[ServerName, number]> {
    if (name === 'temporal') return [name, portOf((await this.up(name)).address)];
    if (name === 'azurite') return [name, portOf((await this.up(name)).blobEndpoint)];
    if (name === 'regionserver') return ['hbase', this.#sandboxes[0].service('hbase').regionServerPort];
    const { url, metastore } = await this.up('hive');
    return ['hive', portOf(name === 'metastore' ? metastore : url)];
  }

  async close() {
    await this.#restarts;
    await Promise.all(this.#sandboxes.map((sandbox) => sandbox.release()));
  }
}
