import type { ServerName, SettingsOf } from '../../sandbox/registry.ts';
import { Sandbox } from '../../sandbox/sandbox.ts';
import { packagePath } from '../../src/system/index.ts';

export const testSandbox = new Sandbox(packagePath('.lading/test-servers'));

/**
 * The settings of a real server, started on first use and shared by all test files. It stops when the test run ends,
 * unless `npm run test:servers -- up NAME` started it. `LADING_TEST_HIVE` names a Hive to use in place of the sandbox's.
 */
export function server<Name extends ServerName>(name: Name): Promise<SettingsOf<Name>> {
  const ownHive = process.env.LADING_TEST_HIVE;
  if (name === 'hive' && ownHive) return Promise.resolve(JSON.parse(ownHive));
  return testSandbox.up(name, { owner: process.env.LADING_TEST_RUN, fresh: true });
}

/** Stops a server early, unless another run uses it. For one that only this test file needs. */
export function releaseServer(name: ServerName): Promise<void> {
  return testSandbox.service(name).releaseAll(process.env.LADING_TEST_RUN);
}
