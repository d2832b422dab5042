import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { resolveTemporal } from '../../src/clients/temporal/connection.ts';
import { acquireEmbedded } from '../../src/clients/temporal/embedded.ts';
import { reachTemporal } from '../../src/clients/temporal/reach.ts';
import { freePort, isListening } from '../../src/system/index.ts';
import { project, until } from '../support/cli.ts';
import { script } from './script.ts';

const portOf = (address: string) => Number(address.split(':').at(-1));

async function clientOf(address: string) {
  const connection = await Connection.connect({ address, connectTimeout: 60_000 });
  onTestFinished(() => connection.close());
  return new Client({ connection });
}

async function otherCommand(folder: string) {
  const code = `console.log((await lib.acquireEmbedded({ folder: '.' })).address); setInterval(() => {}, 1000);`;
  const { child, output, done } = script('src/clients/temporal/embedded.js', code, folder);
  const address = await until('it has the server', () => /^127\S+/.exec(output())?.[0]);
  return { address, kill: () => child.kill('SIGKILL') && done };
}

test('a server that listens but is not ready yet is waited for, and any other failure shows at once', async () => {
  const replies = ['Frontend is not healthy yet', 'Frontend is not healthy yet', 'Connection refused', 'unreached'];
  const temporal: any = { connectionOptions: { address: '127.0.0.1:1' } };
  await expect(reachTemporal(temporal, () => Promise.reject(new Error(replies.shift())))).rejects.toThrow(
    'nothing listens',
  );
});

describe('the embedded server', () => {
  test('is shared by two commands, and outlives the one that started it', async () => {
    const folder = project();
    const first = await otherCommand(folder);
    const second = await acquireEmbedded({ folder });
    expect(second.address).toBe(first.address);
    await first.kill();
    await (await clientOf(second.address)).workflow.start('any', { taskQueue: 'q', workflowId: 'w' });
    await until('the UI has it', async () => (await fetch(`${second.uiUrl}/api/v1/namespaces/default/workflows/w`)).ok);
    await second.release();
    expect(await isListening(portOf(second.address))).toBe(false);
  });

  test('stops when its only user is killed, and the next command finds its runs', async () => {
    const folder = project();
    const killed = await otherCommand(folder);
    await (await clientOf(killed.address)).workflow.start('any', { taskQueue: 'q', workflowId: 'kept' });
    await killed.kill();
    await until('the server has stopped', async () => !(await isListening(portOf(killed.address))));
    const next = await acquireEmbedded({ folder, ui: false });
    onTestFinished(next.release);
    expect(next.uiUrl).toBeUndefined();
    const { status } = await (await clientOf(next.address)).workflow.getHandle('kept').describe();
    expect(status.name).toBe('RUNNING');
  });

  test('takes the port it is given, or says why not', async () => {
    const folder = project();
    const port = await freePort();
    const embedded = await acquireEmbedded({ folder, port });
    onTestFinished(embedded.release);
    expect(embedded.address).toBe(`127.0.0.1:${port}`);
    await expect(acquireEmbedded({ folder, port: await freePort() })).rejects.toThrow(`already runs`);
    await expect(acquireEmbedded({ folder: project(), port })).rejects.toThrow(`port ${port}: it is taken`);
    expect(await isListening(port)).toBe(true);
  });
});

describe('the choice of server', () => {
  function resolve(env: Record<string, string>, toml = '') {
    const folder = project({ 'temporal.toml': toml });
    const others = Object.entries(process.env).filter(([name]) => !name.startsWith('TEMPORAL_'));
    const base = { ...Object.fromEntries(others), TEMPORAL_CONFIG_FILE: join(folder, 'temporal.toml') };
    return resolveTemporal({ folder, env: { ...base, ...env } });
  }

  test('is the embedded one when nothing is set', async () => {
    const temporal = await resolve({});
    onTestFinished(temporal.release);
    expect(temporal).toMatchObject({ embedded: true, namespace: 'default' });
    expect(await isListening(portOf(temporal.connectionOptions.address))).toBe(true);
  });

  test('follows a profile, and variables over it', async () => {
    const toml = '[profile.prod]\naddress = "localhost:1"\nnamespace = "etl"\n';
    expect(await resolve({ TEMPORAL_PROFILE: 'prod' }, toml)).toMatchObject({
      embedded: false,
      namespace: 'etl',
      connectionOptions: { address: 'localhost:1' },
    });
    const overridden = await resolve({ TEMPORAL_PROFILE: 'prod', TEMPORAL_ADDRESS: 'localhost:2' }, toml);
    expect(overridden.connectionOptions.address).toBe('localhost:2');
  });

  test('is refused for half-made settings, without quoting a key', async () => {
    await expect(resolve({ TEMPORAL_API_KEY: 'SECRET' })).rejects.toThrow('Set TEMPORAL_ADDRESS');
    await expect(resolve({ TEMPORAL_PROFILE: 'absent' })).rejects.toThrow('absent');
    const error = await resolve({}, '[profile.default]\napi_key = "SECRET\n').catch((caught) => caught);
    expect(error.kind).toBe('Invalid');
    expect(error.message).not.toContain('SECRET');
  });
});
