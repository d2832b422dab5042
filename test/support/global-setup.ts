import { thisProcess } from '../../src/system/index.ts';
import { testSandbox } from './servers.ts';

export default function setup() {
  // Servers belong to this process, so they outlive each test file and end with the run, even one that is killed.
  process.env.LADING_TEST_RUN = thisProcess();
  // Tests reach no outside host but the package registries, and no Temporal server but their own.
  process.env.LADING_TEMPORAL_DOWNLOAD = 'off';
  for (const name of Object.keys(process.env)) if (name.startsWith('TEMPORAL_')) delete process.env[name];
  process.env.TEMPORAL_CONFIG_FILE = `${testSandbox.folder}/no-profiles.toml`;
  return () => testSandbox.release();
}
