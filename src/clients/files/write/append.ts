/** Appends to a single CSV or JSON Lines file, by staging the whole new file. */
import { Readable } from 'node:stream';
import { LadingError } from '../../../core/errors.ts';
import { findField, type Schema } from '../../../data/types/types.ts';
import { sniffFile } from '../../../formats/csv/read.ts';
import { ASCII } from '../../../formats/text/ascii.ts';
import { UTF8 } from '../../../formats/text/encoding.ts';
import type { TextFile } from '../../../formats/text/pieces.ts';
import type { StoreEntry } from '../../../storage/store.ts';
import { FORMAT_NAMES } from '../client/formats.ts';
import { gzip } from '../client/gzip.ts';
import type { Move } from '../client/log.ts';
import { openText } from '../read/open.ts';
import { encodeFile, type FileWrite } from './encode.ts';
import { isText, type Target } from './target.ts';

function refusal({ address }: Target, cause: string): LadingError {
  return new LadingError(
    'Permanent',
    `Cannot append to ${address}: ${cause}. Write to a folder, which takes a new part each time, or use mode: overwrite.`,
  );
}

function openExisting({ address, store, log }: Target, { path, size }: StoreEntry): Promise<TextFile> {
  return openText({ name: address, store, path, size }, log.options);
}

/** Reads the file through, since new rows in UTF-8 would spoil one that has another encoding anywhere. */
async function examine(text: TextFile, target: Target): Promise<{ start: string; lastByte: number | undefined }> {
  const decoder = new TextDecoder(UTF8, { fatal: true });
  let start = '';
  let lastByte: number | undefined;
  for await (const chunk of text.open()) {
    try {
      const decoded = decoder.decode(chunk, { stream: true });
      start ||= decoded.trimStart().slice(0, 2);
    } catch {
      throw refusal(target, 'it is not UTF-8');
    }
    lastByte = chunk.at(-1) ?? lastByte;
  }
  if (start.includes('\0')) throw refusal(target, 'it is not UTF-8');
  if (target.format === 'jsonl' && start.startsWith('['))
    throw refusal(target, 'it holds a JSON array, not JSON Lines');
  return { start, lastByte };
}

async function csvOrder(text: TextFile, { schema, options }: FileWrite, target: Target): Promise<Schema> {
  const { names } = await sniffFile(text, UTF8, { header: options.header, delimiter: target.delimiter });
  if (names.length === 0) return schema;
  if (names.length !== schema.length) {
    const found = `with the delimiter ${JSON.stringify(target.delimiter)} it has ${names.length} columns`;
    throw refusal(target, `${found}, and the rows have ${schema.length}`);
  }
  if (!options.header) return schema;
  const order = names.map((name) => findField(schema, name));
  const missing = schema.find((_, i) => !order.includes(i));
  if (missing) throw refusal(target, `its header has no column "${missing.name}"`);
  return order.map((i) => schema[i]);
}

/** Checks that the rows can follow what the file holds, and gives their columns in the file's order. */
export async function appendedSchema(
  request: FileWrite,
  target: Target,
  existing: StoreEntry | undefined,
): Promise<Schema> {
  if (!existing) return request.schema;
  if (!isText(target.format)) throw refusal(target, `${FORMAT_NAMES[target.format]} files cannot grow`);
  const text = await openExisting(target, existing);
  await examine(text, target);
  return target.format === 'csv' ? csvOrder(text, request, target) : request.schema;
}

/** What the file holds, or else a header, and then the staged rows. Gzip members may simply follow each other. */
export async function* appendedContent(
  request: FileWrite,
  target: Target,
  schema: Schema,
  existing: StoreEntry | undefined,
  rows: readonly Move[],
): AsyncIterable<Uint8Array> {
  const { store, log } = target;
  const text = existing && (await openExisting(target, existing));
  const { start = '', lastByte } = text ? await examine(text, target) : {};
  if (existing && text && start !== '') {
    const order = target.format === 'csv' ? await csvOrder(text, { ...request, schema }, target) : schema;
    if (order.some((field, i) => field !== schema[i])) {
      throw new LadingError('Restart', `The order of the columns of ${target.address} changed during the write.`);
    }
    if (text.seekable === (target.compression === 'gzip'))
      throw refusal(target, 'its compression does not go with its name');
    yield* store.stream(existing.path, { ...log.options, length: existing.size });
    const lineFeed = Readable.from([Buffer.of(ASCII.lineFeed)]);
    if (lastByte !== ASCII.lineFeed) yield* target.compression === 'gzip' ? gzip(lineFeed) : lineFeed;
  } else yield* encodeFile(request, target, schema, []);
  for (const { from } of rows) yield* store.stream(from, log.options);
}
