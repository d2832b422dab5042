import { randomBytes } from 'node:crypto';
import { codeOf, LadingError } from '../../core/errors.ts';
import { pause } from '../../net/backoff.ts';
import { collect } from '../../net/requests.ts';
import { BLOCK_BYTES, blocksOf, changed, cutShort, isFolder, notFound } from '../remote-store.ts';
import { type Content, isNotFound, type ReadOptions, type WriteOptions } from '../store.ts';
import type { Container } from './client.ts';
import { isFolderMark, lookUp } from './listing.ts';

const BLOCKS_IN_FLIGHT = 3;
const CONFLICTS: readonly unknown[] = ['BlobAlreadyExists', 'ConditionNotMet', 'InvalidBlockList'];

/** Sends the blocks, a few at a time, and gives their ids. They stay invisible until the list is committed. */
async function stageBlocks(
  container: Container,
  name: string,
  blocks: AsyncIterable<Buffer>,
  writer: string,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  const ids: string[] = [];
  const sending: Promise<unknown>[] = [];
  try {
    for await (const block of blocks) {
      if (block.length === 0) continue;
      const id = btoa(`${writer}${String(ids.length).padStart(6, '0')}`);
      ids.push(id);
      const sent = container.callCreating(name, signal, (abortSignal) =>
        container.blob(name).stageBlock(id, block, block.length, { abortSignal }),
      );
      sent.catch(() => undefined); // Awaited below.
      if (sending.push(sent) === BLOCKS_IN_FLIGHT) await sending.shift();
    }
    await Promise.all(sending);
    return ids;
  } finally {
    await Promise.allSettled(sending);
  }
}

async function* startingWith(first: Buffer, rest: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  yield first;
  yield* rest;
}

/** Writes a blob whole or not at all, in bounded memory. False if `ifAbsent` found another writer's. */
export async function upload(
  container: Container,
  name: string,
  content: Content,
  options: WriteOptions,
): Promise<boolean> {
  const { ifAbsent, onTag, signal } = options;
  const blob = container.blob(name);
  const writer = randomBytes(9).toString('hex');
  const commit = { metadata: { lading_writer: writer }, conditions: ifAbsent ? { ifNoneMatch: '*' } : {} };
  const blocks = blocksOf(content);
  try {
    const first = (await blocks.next()).value ?? Buffer.alloc(0);
    if (first.length < BLOCK_BYTES) {
      const { etag } = await container.callCreating(name, signal, (abortSignal) =>
        blob.upload(first, first.length, { ...commit, abortSignal }),
      );
      onTag?.(etag);
    } else {
      const ids = await stageBlocks(container, name, startingWith(first, blocks), writer, signal);
      const { etag } = await container.call('write', name, signal, (abortSignal) =>
        blob.commitBlockList(ids, { ...commit, abortSignal }),
      );
      onTag?.(etag);
    }
    return true;
  } catch (error) {
    if (!ifAbsent || !CONFLICTS.includes(codeOf(error))) throw error;
    // After a lost reply the SDK sends the request again, and the blob in its way is then this writer's own.
    const found = await container
      .call('look at', name, signal, (abortSignal) => blob.getProperties({ abortSignal }))
      .catch((failure) => Promise.reject(isNotFound(failure) ? error : failure));
    return found.metadata?.lading_writer === writer;
  } finally {
    await blocks.return();
  }
}

interface Range {
  readonly bytes: Uint8Array;
  /** Of the whole blob. */
  readonly size: number;
  readonly etag?: string | undefined;
}

async function fetchRange(
  container: Container,
  name: string,
  offset: number,
  count: number,
  signal?: AbortSignal,
): Promise<Range> {
  const what = `read ${container.address(name)}`;
  const request = async (abortSignal: AbortSignal): Promise<Range> => {
    const reply = await container.blob(name).download(offset, count, { abortSignal, maxRetryRequests: 3 });
    const bytes = await collect(reply.readableStreamBody as AsyncIterable<Buffer>);
    if (isFolderMark(reply.metadata)) throw isFolder(what);
    return { bytes, size: Number(reply.contentRange?.split('/')[1] ?? bytes.length), etag: reply.etag };
  };
  try {
    if (name !== '' && count > 0) return await container.call('read', name, signal, request);
  } catch (error) {
    // The service refuses a range that starts at the end, even of an empty blob.
    if (codeOf(error) !== 'InvalidRange') throw error;
  }
  const entry = await lookUp(container, name, signal);
  if (entry?.kind !== 'file') throw entry ? isFolder(what) : notFound(what);
  return { bytes: new Uint8Array(0), size: entry.size };
}

/** A blob's bytes, a block at a time, all from one version of it. */
export async function* download(container: Container, name: string, options: ReadOptions): AsyncIterable<Uint8Array> {
  const { offset = 0, length, signal } = options;
  const first = await fetchRange(container, name, offset, Math.min(length ?? BLOCK_BYTES, BLOCK_BYTES), signal);
  const end = length === undefined ? first.size : offset + length;
  if (end > first.size) throw cutShort(container.address(name), end);
  for (let position = offset; position < end; position += BLOCK_BYTES) {
    const count = Math.min(end - position, BLOCK_BYTES);
    const { bytes, etag } = position === offset ? first : await fetchRange(container, name, position, count, signal);
    if (etag !== first.etag || bytes.length !== count) throw changed(container.address(name));
    yield bytes;
  }
}

/** Copies a blob inside the service, with its metadata. */
export async function copy(
  container: Container,
  from: string,
  to: string,
  signal: AbortSignal | undefined,
): Promise<void> {
  const target = container.blob(to);
  let { copyStatus } = await container.call('copy', from, signal, async (abortSignal) => {
    const poller = await target.beginCopyFromURL(container.blob(from).url, { abortSignal });
    return { copyStatus: poller.getResult()?.copyStatus ?? 'pending' } as { copyStatus?: string };
  });
  while (copyStatus === 'pending') {
    await pause(200, signal);
    ({ copyStatus } = await container.call('copy to', to, signal, (abortSignal) =>
      target.getProperties({ abortSignal }),
    ));
  }
  if (copyStatus !== 'success') {
    throw new LadingError('Transient', `The copy of ${container.address(from)} to ${to} ended as ${copyStatus}.`);
  }
}
