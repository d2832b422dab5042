/** Services that take a request and never answer. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { KustoClient } from '../../../src/clients/kusto/client/client.ts';
import { uploadContainers } from '../../../src/clients/kusto/client/storage.ts';
import { stagedBlobs } from '../../../src/clients/kusto/client/temporary.ts';
import { connectionOptions } from '../../../src/clients/kusto/options.ts';
import { uploadChunks } from '../../../src/clients/kusto/write/upload.ts';
import { azureCredential } from '../../../src/net/azure/index.ts';
import { REQUEST_TIMEOUT_MS } from '../../../src/net/requests.ts';
import { project } from '../../support/cli.ts';
import { server } from '../../support/servers.ts';

const { cluster, database } = await server('kusto');

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers().unstubAllGlobals());

const clientOf = (settings: object, signal = new AbortController().signal) =>
  new KustoClient(connectionOptions.parse({ cluster, database, auth: 'none', ...settings }), signal);

async function silentServer() {
  const listener = createServer((socket) => {
    socket.on('error', () => undefined).once('data', () => listener.emit('asked'));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void listener.close());
  return { host: `127.0.0.1:${(listener.address() as any).port}`, asked: once(listener, 'asked') };
}

/** A sign-in whose first call never returns. */
function stuckOnce() {
  const module = join(project({ 'token.mjs': 'export default () => globalThis.giveToken();' }), 'token.mjs');
  const giveToken = vi.fn().mockResolvedValue('second');
  vi.stubGlobal('giveToken', giveToken);
  const asked = new Promise<void>((resolve) => giveToken.mockImplementationOnce(() => new Promise(() => resolve())));
  return { auth: { method: 'callback', module } as const, asked };
}

async function* oneRow() {
  yield { bytes: Buffer.from('1\n'), rows: 1 };
}

test.each([
  ['an upload', (client: KustoClient) => uploadChunks(client, oneRow(), 'blob', 100).next()],
  ['a listing', async (client: KustoClient) => stagedBlobs(client, await uploadContainers(client), ['temp'])],
])('%s that the storage never answers is given up, to be tried again', async (_, use) => {
  const { host, asked } = await silentServer();
  const failure = use(clientOf({ storage: { sasUrl: `http://${host}/account/box?sig=marked` } })).catch((e) => e);
  await asked;
  vi.advanceTimersByTime(REQUEST_TIMEOUT_MS);
  expect(await failure).toMatchObject({ kind: 'Transient', message: expect.stringContaining(`${host}/account/box`) });
  expect((await failure).message).not.toContain('marked');
});

test('a step that waits for its token can be cancelled', async () => {
  const { auth, asked } = stuckOnce();
  const controller = new AbortController();
  const failure = clientOf({ auth }, controller.signal)
    .command('.show version')
    .catch((error) => error);
  await asked;
  controller.abort(new Error('stop'));
  expect(await failure).toBe(controller.signal.reason);
});

test('a sign-in that never ends is given up, and the next one starts afresh', async () => {
  const { auth, asked } = stuckOnce();
  const credential = azureCredential(auth);
  const failure = credential.getToken('scope').catch((error) => error);
  await asked;
  vi.advanceTimersByTime(REQUEST_TIMEOUT_MS);
  expect(await failure).toMatchObject({ kind: 'Transient', message: expect.stringContaining('Sign-in by callback') });
  expect(await credential.getToken('scope')).toMatchObject({ token: 'second' });
});

test.each(['cancelled', 'given up'])('a read of a vault that never answers is %s', async (how) => {
  const { host, asked } = await silentServer();
  const controller = new AbortController();
  const auth = { method: 'keyVault', vault: `https://${host}`, auth: { method: 'token', token: 'given' } };
  const failure = uploadContainers(clientOf({ auth, storage: 'keyVault' }, controller.signal)).catch((e) => e);
  await asked;
  if (how === 'cancelled') controller.abort(new Error('stop'));
  else vi.advanceTimersByTime(REQUEST_TIMEOUT_MS);
  expect(await failure).toMatchObject(how === 'cancelled' ? { message: 'stop' } : { kind: 'Transient' });
});
