/** The main job from end to end, on servers that it starts and stops itself. */
import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { acquireEmbedded } from '../../src/clients/temporal/embedded.ts';
import { messageOf } from '../../src/core/errors.ts';
import { interruptible, packagePath } from '../../src/system/index.ts';
import { writeConfig } from '../config.ts';
import { hiveProblem } from '../hive/jars.ts';
import { Sandbox } from '../sandbox.ts';
import { Demo, ROWS } from './demo.ts';

const SAMPLE = 'select sessionid, clientid, querytime, devicemake, state, querydwelltime';

async function onFiles(demo: Demo): Promise<void> {
  demo.heading(`Seeding hivesampletable.orc with ${ROWS} made-up visits`);
  await demo.seed({ uses: 'file.write', path: 'hivesampletable.orc', mode: 'overwrite' });
  demo.heading("Keeping Colorado's visits, as the ORC file sampletable_colorado.orc");
  await demo.lading('run', packagePath('examples/colorado-files.yaml'), '--param', `folder=${demo.folder}`);
  demo.heading('Reading the file back');
  await demo.lading('query', `${SAMPLE} from '.lading/demo/sampletable_colorado.orc' order by sessionid limit 5`);
}

async function onHive(demo: Demo): Promise<void> {
  demo.heading(`Seeding the Hive table hivesampletable with ${ROWS} made-up visits, unless it is there`);
  await demo.seed({ uses: 'hive.write', connection: 'hive', table: 'hivesampletable', mode: 'ignore' });
  demo.heading("Keeping Colorado's visits, as the ORC table sampletable_colorado");
  await demo.lading('run', packagePath('examples/colorado.yaml'));
  demo.heading('Reading the table back from Hive');
  await demo.lading('query', '--connection', 'hive', `${SAMPLE} from sampletable_colorado limit 5`);
}

async function intoKusto(demo: Demo): Promise<void> {
  demo.heading('Summing the table up by device, ingesting that into the Kusto STAND-IN, and removing the blobs');
  console.log('The stand-in is a local imitation of Azure Data Explorer. Nothing is sent to Azure.');
  await demo.lading('run', packagePath('examples/colorado-to-kusto.yaml'));
  demo.heading('Reading the table back from the Kusto stand-in');
  await demo.lading('query', '--connection', 'kusto', 'ColoradoDevices | project devicemake, visits, longest_dwell');
}

async function onServers(demo: Demo, sandbox: Sandbox, signal: AbortSignal): Promise<void> {
  demo.heading('Starting Hive, and a stand-in for Kusto');
  const options = { signal, say: console.log };
  try {
    const [hive, kusto] = await Promise.allSettled([sandbox.up('hive', options), sandbox.up('kusto', options)]);
    if (hive.status === 'rejected') throw hive.reason;
    await writeConfig(sandbox, demo.config, resolve('.lading/staging'));
    await onHive(demo);
    if (kusto.status === 'fulfilled') await intoKusto(demo);
    else console.log(`\nThe ingestion into the Kusto stand-in was NOT run. ${messageOf(kusto.reason)}`);
  } finally {
    await sandbox.release();
  }
}

async function main(signal: AbortSignal): Promise<void> {
  const demo = new Demo(resolve('.lading/demo'), signal);
  await mkdir(demo.folder, { recursive: true });
  await demo.clearConfig();
  const temporal = await acquireEmbedded({ folder: resolve(), say: console.log, signal });
  try {
    demo.useTemporal(temporal.address);
    if (temporal.uiUrl) console.log(`While this runs, the Temporal UI shows it at ${temporal.uiUrl}`);
    const problem = await hiveProblem();
    if (problem === undefined) await onServers(demo, new Sandbox('.lading/sandbox'), signal);
    else {
      console.log(`Hive cannot start, so the same job runs on local ORC files. ${problem}`);
      await onFiles(demo);
    }
  } finally {
    await temporal.release();
  }
  demo.heading('Done. All that this started has stopped');
  console.log('To see the runs in the Temporal UI, run `npx lading dev` and open the address that it prints.');
}

export function runDemo(): Promise<void> {
  return interruptible(main, () => console.error('\nStopping.'));
}
