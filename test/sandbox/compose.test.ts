import { existsSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../src/config/config.ts';
import { packagePath } from '../../src/system/index.ts';

const read = (path: string) => readFileSync(packagePath(path), 'utf8');
const { services } = parse(read('docker-compose.yml'));
const all: any[] = Object.values(services);

test('every image has an exact version', () => {
  const built = ['Dockerfile', 'sandbox/docker/hbase.Dockerfile'].flatMap(
    (path) => read(path).match(/(?<=^FROM )\S+/gm)!,
  );
  for (const image of [...all.flatMap(({ image }) => image ?? []), ...built]) expect(image).toMatch(/:\d+\.\d+/);
});

test('every port is published on loopback, once', () => {
  const ports = all.flatMap(({ ports }) => ports ?? []);
  for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:\d+:\d+$/);
  expect(new Set(ports.map((port) => port.split(':')[1])).size).toBe(ports.length);
});

test('what the worker copies and mounts exists', () => {
  const copied = read('Dockerfile')
    .match(/(?<=^COPY )[^-].*/gm)!
    .flatMap((line) => line.split(' ').slice(0, -1));
  const mounted = services.worker.volumes.map((volume) => volume.split(':')[0]).filter((path) => path.startsWith('.'));
  expect([...copied, ...mounted].filter((path) => !existsSync(packagePath(path)))).toEqual([]);
});

test("the worker's configuration is valid, and names ports that the services have", async () => {
  vi.stubEnv('AZURITE_KEY', services.worker.environment.AZURITE_KEY);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { connections, storage } = await loadConfig(packagePath('sandbox/docker/lading.yaml'));
  expect(services.azurite.environment.AZURITE_ACCOUNTS).toBe(`${storage[0].account}:${storage[0].key}`);
  const addresses = JSON.stringify([connections, storage]).match(/(?<=\/\/)[\w-]+:\d+/g)!;
  expect(addresses).toHaveLength(3);
  for (const [name, port] of [...addresses, services.worker.environment.TEMPORAL_ADDRESS].map((text) =>
    text.split(':'),
  )) {
    expect(services[name].ports).toContainEqual(expect.stringMatching(`:${port}$`));
  }
});
