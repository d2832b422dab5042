/** Replies that a real HBase cannot be made to give on demand, from a scripted socket or cluster. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { type Cell, cellsOf } from '../../../src/clients/hbase/client/cells.ts';
import { ALL_KEYS, EMPTY } from '../../../src/clients/hbase/client/keys.ts';
import { Patience } from '../../../src/clients/hbase/client/patience.ts';
import { Channel } from '../../../src/clients/hbase/client/rpc/channel.ts';
import { readFrame, unwrapped } from '../../../src/clients/hbase/client/rpc/frames.ts';
import { rpc } from '../../../src/clients/hbase/client/rpc/messages.ts';
import { mutationActions, runActions } from '../../../src/clients/hbase/client/rpc/multi.ts';
import { scanRange } from '../../../src/clients/hbase/client/rpc/scan.ts';
import { serverError } from '../../../src/clients/hbase/errors.ts';
import { packRows } from '../../../src/clients/hbase/write/mutation-builder.ts';
import { hex, signal } from './support.ts';

const cell = (name: string): Cell => {
  const [row, qualifier] = [...name].map((letter) => Buffer.from(letter));
  return { row, family: Buffer.from('f'), qualifier, timestamp: 1n, value: EMPTY };
};
const server = { host: 'localhost', port: 1 };

/** Gives each call the next reply, and keeps the requests. */
function scripted(
  name: 'Scan' | 'Multi',
  replies: (Error | { fields: object; cells?: Buffer })[],
  retryForMs = 60_000,
) {
  const requests: any[] = [];
  const cluster: any = {
    patience: () => new Patience(retryForMs, signal),
    async call(_address: unknown, _service: unknown, { message, cells = [] }: any) {
      const request = rpc.decode<any>(`${name}Request`, message);
      if (request.closeScanner) return undefined;
      requests.push(Object.assign(request, { cells: Buffer.concat(cells) }));
      const reply = replies.shift()!;
      if (reply instanceof Error) throw reply;
      return { message: rpc.encode(`${name}Response`, reply.fields), cells: reply.cells ?? EMPTY };
    },
  };
  return { cluster, requests };
}

test.each([
  ['7fffffff', 'a frame claims 2147483647 bytes'],
  ['00000002 7f00', 'a message is longer than its frame'],
  ['00000008 06 0800 1a020809 00', 'a cell block is not as long as its header says'],
  ['00000009 02', 'was lost'],
  ['', 'did not answer within 0.2 s'],
])('the bytes %j fail the call', async (bytes, message) => {
  const listener = createServer((socket) =>
    socket.on('error', () => undefined).once('data', () => bytes && socket.end(hex(bytes))),
  );
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void listener.close());
  const address = { host: '127.0.0.1', port: (listener.address() as any).port };
  const channel = new Channel({ address, service: 'ClientService', user: 'test', timeoutMs: bytes ? 60_000 : 200 });
  const kind = /lost|answer/.test(message) ? 'Transient' : 'Permanent';
  await expect(channel.call({ method: 'Scan', message: EMPTY })).rejects.toMatchObject({
    kind,
    message: expect.stringContaining(message),
  });
  expect(channel.closed).toBe(true);
});

test('the frames of a protected connection may share a token, or span several', async () => {
  let bytes = hex('00000008 00000001aa000000 00000002 02bb 00000001 cc');
  const wire = {
    async read(length: number) {
      const all = bytes;
      bytes = all.subarray(length);
      return all.subarray(0, length);
    },
  };
  const input = unwrapped(wire, { unwrap: (token: Uint8Array) => token } as any);
  expect([await readFrame(input), await readFrame(input)]).toEqual([hex('aa'), hex('bbcc')]);
});

test('a scan numbers its calls, waits through an empty reply, and drops half a row when it reopens', async () => {
  // Each word is one result, as pairs of row and qualifier. A `+` marks it as partial.
  const page = (text: string, moreResultsInRegion = true) => {
    const words = text.split(' ').filter(Boolean);
    const { cells, counts } = packRows(words.map((word) => word.match(/\w\w/g)!.map(cell)));
    const partialFlags = words.map((word) => word.endsWith('+'));
    return {
      cells,
      fields: { scannerId: '9007199254740993', cellsPerResult: counts, partialFlags, moreResultsInRegion },
    };
  };
  const lost = serverError('a server', 'org.apache.hadoop.hbase.exceptions.OutOfOrderScannerNextException', '', true);
  const { cluster, requests } = scripted('Scan', [
    page('a1a2 b1+'),
    page(''),
    page('b2+'),
    page('c1 d1+'),
    lost,
    page('d1d2 e1+', false),
  ]);
  const locator = { locate: async () => ({ ...ALL_KEYS, name: Buffer.from('r'), server }), doubt: () => undefined };
  const seen = [];
  for await (const rows of scanRange(cluster, locator, ALL_KEYS, { columns: [] }, signal)) {
    seen.push(...cellsOf(rows).map((cells) => cells.map(({ row, qualifier }) => `${row}${qualifier}`).join('')));
  }
  expect(seen).toEqual(['a1a2', 'b1b2', 'c1', 'd1d2', 'e1']);
  expect(requests.slice(1, 5).map(({ scannerId, nextCallSeq }) => `${scannerId} ${nextCallSeq}`)).toEqual(
    [0, 1, 2, 3].map((n) => `9007199254740993 ${n}`),
  );
  expect(String(requests[5].scan.startRow)).toBe('c\0');
});

test('a batch sends again only the rows and regions that failed, and stops at a refusal or after retryFor', async () => {
  const regions = ['', 'c'].map((start) => ({ start: Buffer.from(start), name: Buffer.from(`r${start}`), server }));
  const cache: any = { regions: async () => regions, doubt: () => undefined };
  const actions = mutationActions(packRows(['a1', 'b1', 'c1', 'd1'].map((name) => [cell(name)])));
  const failure = (name: string) => ({ name: `org.apache.hadoop.hbase.${name}`, value: Buffer.from('why') });
  const partly = (name: string) => ({
    fields: {
      regions: [
        { actions: [{ index: 0 }, { index: 1, exception: failure(name) }] },
        { exception: failure('NotServingRegionException') },
      ],
    },
  });
  const rest = { fields: { regions: [{ actions: [{ index: 1 }] }, { actions: [{ index: 2 }, { index: 3 }] }] } };
  const { cluster, requests } = scripted('Multi', [partly('RegionTooBusyException'), rest]);
  await runActions(cluster, cache, actions, signal);
  expect(cellsOf({ cells: requests[1].cells, counts: [1, 1, 1] }).map(([{ row }]) => String(row))).toEqual([
    'b',
    'c',
    'd',
  ]);

  const run = (reply: any, retryForMs?: number) =>
    runActions(scripted('Multi', [reply], retryForMs).cluster, cache, actions, signal);
  await expect(run(partly('security.AccessDeniedException'))).rejects.toMatchObject({
    kind: 'Permanent',
    code: 'AccessDeniedException',
  });
  await expect(run(partly('RegionTooBusyException'), 0)).rejects.toMatchObject({
    kind: 'Transient',
    message: expect.stringContaining('retryFor'),
  });
  await expect(run({ fields: { regions: [{ actions: [{ index: 0 }] }, {}] } })).rejects.toThrow(
    'only some of its rows',
  );
});
