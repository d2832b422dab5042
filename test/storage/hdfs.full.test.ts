import { randomUUID } from 'node:crypto';
import { afterAll, describe, expect, test } from 'vitest';
import { readText } from '../../src/storage/store.ts';
import { openStore } from '../../src/storage/stores.ts';
import { freePort } from '../../src/system/index.ts';
import { server } from '../support/servers.ts';
import { storeContract } from './contract.ts';
import { loseOneReply, serve } from './proxy.ts';

const hdfs = await server('hdfs');
const folder = `stores-${randomUUID()}`;
const open = (path: string, more = {}) =>
  openStore(`hdfs://prod/${folder}/${path}`, [{ type: 'hdfs', name: 'prod', url: hdfs.url, user: hdfs.user, ...more }]);
afterAll(async () => (await open('')).remove(''));

storeContract('HDFS', () => open('contract'));

describe('HDFS', () => {
  test('a webhdfs address needs no settings', async () => {
    await (await openStore(`webhdfs://${new URL(hdfs.url).host}/${folder}/plain`)).write('a', 'seen');
    expect(await readText(await open('plain'), 'a')).toBe('seen');
  });

  test('passes over a dead name node and a standby, and then asks the active one first', async () => {
    let asked = 0;
    const standby = await serve((_, response) => {
      asked++;
      const message = 'Operation category READ is not supported in state standby.';
      response.writeHead(403).end(JSON.stringify({ RemoteException: { exception: 'StandbyException', message } }));
    });
    const store = await open('failover', { url: [`http://127.0.0.1:${await freePort()}`, standby, hdfs.url] });
    await store.write('a', 'moved on');
    expect(await readText(store, 'a')).toBe('moved on');
    expect(asked).toBe(1);
  });

  test('an ifAbsent writer whose reply is lost still learns that it won', async () => {
    const proxy = await loseOneReply(hdfs.url, ({ url }) => url!.includes('op=RENAME'));
    const store = await open('lost', { url: proxy.origin });
    expect(await store.write('marker', 'mine', { ifAbsent: true })).toBe(true);
    expect(proxy.lost).toBe(1);
  });

  test('a move whose reply is lost is not repeated', async () => {
    await (await open('unknown')).write('a', 'x');
    const proxy = await loseOneReply(hdfs.url, ({ url }) => url!.includes('op=RENAME'));
    await expect((await open('unknown', { url: proxy.origin })).rename('a', 'b')).rejects.toMatchObject({
      kind: 'UnknownOutcome',
    });
  });

  test('a file that is replaced while it is read fails the read', async () => {
    const store = await open('replaced');
    await store.write('f', Buffer.alloc(2 ** 23 + 1, 1));
    const reading = store.stream('f')[Symbol.asyncIterator]();
    await reading.next();
    await store.write('f', Buffer.alloc(2 ** 23 + 1, 2));
    await expect(reading.next()).rejects.toThrow('changed while it was read');
  });

  test('a user without access is told so, with no Java stack', async () => {
    const error = await (await open('denied', { user: 'stranger' })).write('a', 'x').catch((caught) => caught);
    expect(error).toMatchObject({
      kind: 'Permanent',
      message: expect.stringMatching(/Permission denied: user=stranger.*Grant access/),
    });
    expect(error.message).not.toContain('\n');
  });

  test('a web server that is not WebHDFS does not pass for an empty folder', async () => {
    const url = await serve((_, response) => response.writeHead(404).end('Not found'));
    await expect((await open('', { url })).list('')).rejects.toThrow('Check that `url` is its WebHDFS address');
  });

  test("a gateway's password does not follow a redirect to another server", async () => {
    const seen = {};
    const dataNode = await serve((request, response) => {
      seen.dataNode = request.headers.authorization;
      response.end('abc');
    });
    const url = await serve((request, response) => {
      seen.gateway = request.headers.authorization;
      if (request.url!.includes('op=OPEN')) response.writeHead(307, { location: dataNode }).end();
      else response.end(JSON.stringify({ FileStatus: { type: 'FILE', length: 3 } }));
    });
    expect(await readText(await open('', { url, user: 'ann', password: 'pw' }), 'f')).toBe('abc');
    expect(seen).toStrictEqual({ gateway: `Basic ${btoa('ann:pw')}`, dataNode: undefined });
  });
});
