import { join } from 'node:path';
import { expect } from 'vitest';
import { Sandbox, serverNames } from '../../sandbox/sandbox.ts';
import { Service } from '../../src/system/index.ts';
import type { Outcome } from '../support/cli.ts';

/** The sample has a visit from Colorado wherever `a % 50` is 0. */
export const colorado = Array.from({ length: 60_000 }, (_, i) => (i * 2654435761) % 4294967291).filter(
  (a) => a % 50 === 0,
);

/** What a demo printed, once it has ended well and left nothing running. */
export function demoOutput({ code, stdout, stderr }: Outcome, cwd: string): string {
  expect(code, stdout + stderr).toBe(0);
  const sandbox = new Sandbox(join(cwd, '.lading/sandbox'));
  const services = [...serverNames.map((name) => sandbox.service(name)), new Service(join(cwd, '.lading/temporal'))];
  expect(services.filter((service) => service.isAnyRunning())).toEqual([]);
  return stdout;
}

export function expectWholeChain(output: string): void {
  const [hive, kusto] = output.split('Reading the table back from').slice(1);
  expect(hive.match(/\d\d:\d\d:\d\d.*Colorado/g)).toHaveLength(5);
  expect(kusto).toContain('stand-in');
  for (const [index, make] of ['Samsung', 'Apple', 'HTC', 'LG', 'Motorola', 'RIM', 'Huawei'].entries()) {
    const visits = colorado.filter((a) => a % 7 === index).length;
    expect(kusto.match(new RegExp(`${make}\\W+\\d+`, 'g'))).toEqual([expect.stringMatching(`\\W${visits}$`)]);
  }
}
