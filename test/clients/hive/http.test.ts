/** What a gateway in front of Hive may do, which the real server does not. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { failure, run } from './read-support.ts';

async function gateway(answer, more = {}, part = '') {
  const requests = [];
  const listener = createServer((request, response) => {
    requests.push({ url: request.url, ...request.headers });
    answer(response);
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  onTestFinished(() => void listener.close().closeAllConnections());
  const url = `jdbc:hive2://127.0.0.1:${(listener.address() as any).port}/;transportMode=http;httpPath=gateway/hive${part}`;
  return { error: await failure(run({ url, ...more }, 'select 1')), requests };
}

test("the URL's headers and cookies, and a token, are sent", async () => {
  const part = ';auth=jwt;http.header.X-Team=data;http.cookie.route=2';
  const { requests } = await gateway((response) => response.writeHead(401).end(), { token: 'abc' }, part);
  expect(requests).toEqual([
    expect.objectContaining({
      url: '/gateway/hive',
      authorization: 'Bearer abc',
      'x-team': 'data',
      cookie: 'route=2',
      'x-xsrf-header': 'true',
    }),
  ]);
});

test.each<[string, (response: any) => unknown, string, RegExp]>([
  [
    'a redirect',
    (response) => response.writeHead(302, { location: '/login' }).end(),
    'Permanent',
    /HTTP 302.*httpPath/,
  ],
  ['a web page', (response) => response.end('<html>'), 'Permanent', /did not answer in Thrift/],
  ['a busy gateway', (response) => response.writeHead(503).end(), 'Transient', /busy or starting/],
  [
    'a reply that is cut short',
    (response) => response.writeHead(200, { 'content-length': 9 }).write('x', () => response.destroy()),
    'Transient',
    /was lost/,
  ],
  ['silence', () => {}, 'Transient', /did not answer within 2 s/],
])('%s fails after one request', async (name, answer, kind, message) => {
  const { error, requests } = await gateway(answer, name === 'silence' ? { connectTimeout: '2s' } : {});
  expect(error).toMatchObject({ kind, message: expect.stringMatching(message) });
  expect(requests.length).toBe(1);
});
