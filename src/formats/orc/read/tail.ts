/** Reads and checks the end of a file, which says what is in it and where. */
import { LadingError } from '../../../core/errors.ts';
import type { ByteSource } from '../../../storage/store.ts';
import { COMPRESSIONS, type Compression, loadDecompress } from '../../compression/codecs.ts';
import { type Column, columnTree, rootType } from '../columns.ts';
import { CALENDAR, corrupt, MAGIC, WRITER } from '../format.ts';
import { decodeMessage, type Footer, type Metadata, type PostScript } from '../messages.ts';
import { type Codec, InStream } from './in-stream.ts';

export interface OpenOptions {
  /**
   * The calendar of a file that does not name its own, which matters before 1582-10-15.
   * Default: `hybrid` for files of the Java writer (Hive and Spark), and `proleptic` for all others.
   */
  readonly unmarkedCalendar?: 'hybrid' | 'proleptic' | undefined;
}

export interface StripeInfo {
  /** The position in the file of the stripe's first row, from 0. */
  readonly firstRow: number;
  readonly rows: number;
  readonly offset: number;
  readonly bytes: number;
}

export interface StripeLayout extends StripeInfo {
  readonly footerOffset: number;
}

export interface Tail {
  readonly footer: Footer;
  /** Always a struct. Its id is -1 if it only wraps a file whose rows are not structs. */
  readonly root: Column;
  readonly stripes: readonly StripeLayout[];
  readonly compression: Compression;
  readonly codec: Codec | undefined;
  readonly writer: number;
  readonly writerVersion: number;
  readonly hybrid: boolean;
  /** Reads from the file, or from what came with its tail. */
  read(offset: number, length: number): Promise<Uint8Array>;
  stripeStatistics(): Promise<Metadata['stripes']>;
}

/** Enough for the footer of most files, and for all of a small one. */
const FIRST_READ_BYTES = 64 << 10;
/** A block's header has 23 bits for its length. */
const MAX_BLOCK_BYTES = 1 << 23;
const DEFAULT_BLOCK_BYTES = 256 << 10;
const MAX_TAIL_BYTES = 256 << 20;
const MAX_STRIPE_ROWS = 2 ** 31 - 1;

function isMagic(bytes: Uint8Array): boolean {
  return Buffer.from(MAGIC).equals(bytes);
}

async function readPostScript(size: number, read: Tail['read']): Promise<{ postScript: PostScript; at: number }> {
  const [length] = await read(size - 1, 1);
  const at = size - 1 - length;
  let postScript: PostScript | undefined;
  try {
    if (at >= MAGIC.length) postScript = decodeMessage('PostScript', await read(at, length));
  } catch {
    // What is wrong is told below, by how the file starts.
  }
  if (postScript?.magic === MAGIC) return { postScript, at };
  if (size < MAGIC.length || !isMagic(await read(0, MAGIC.length))) {
    throw new LadingError('BadData', 'It is not an ORC file. Check the path and the format.');
  }
  // Hive 0.11 put the magic word only at the start.
  if (postScript?.footerLength && postScript.magic === undefined) return { postScript, at };
  throw corrupt('it has no footer, so it is cut short or still being written');
}

async function codecOf({
  compression: code = 0,
  blockSize = DEFAULT_BLOCK_BYTES,
}: PostScript): Promise<Codec | undefined> {
  if (code >= COMPRESSIONS.length) {
    throw new LadingError('BadData', `It uses compression ${code}. Lading reads ${COMPRESSIONS.join(', ')}.`);
  }
  const decompress = await loadDecompress(COMPRESSIONS[code]);
  if (decompress && (blockSize < 1 || blockSize > MAX_BLOCK_BYTES)) throw corrupt(`its block size is ${blockSize}`);
  return decompress && { decompress, blockSize };
}

function layOut(footer: Footer, contentEnd: number): StripeLayout[] {
  let firstRow = 0;
  let end = MAGIC.length;
  const stripes = footer.stripes.map(({ offset = 0, indexLength = 0, dataLength = 0, footerLength = 0, rows = 0 }) => {
    const footerOffset = offset + indexLength + dataLength;
    if (offset < end || footerOffset + footerLength > contentEnd) throw corrupt('a stripe lies out of place');
    if (rows > MAX_STRIPE_ROWS) throw corrupt(`a stripe claims ${rows} rows`);
    end = footerOffset + footerLength;
    firstRow += rows;
    return { firstRow: firstRow - rows, rows, offset, bytes: end - offset, footerOffset };
  });
  if (firstRow !== (footer.rows ?? 0)) throw corrupt('its stripes do not add up to its number of rows');
  return stripes;
}

function rootOf(footer: Footer): Column {
  const column = columnTree(rootType(footer.types));
  if (column.type.kind === 'struct') return column;
  const fields = [{ name: 'value', type: column.type }];
  return { id: -1, path: '', type: { kind: 'struct', fields }, children: [{ ...column, path: 'value' }] };
}

export async function readTail(source: ByteSource, { unmarkedCalendar }: OpenOptions): Promise<Tail> {
  if (source.size === 0) throw corrupt('it is empty');
  const heldFrom = Math.max(0, source.size - FIRST_READ_BYTES);
  const held = await source.read(heldFrom, source.size - heldFrom);
  const read: Tail['read'] = async (offset, length) =>
    offset >= heldFrom || length === 0
      ? held.subarray(offset - heldFrom, offset - heldFrom + length)
      : source.read(offset, length);

  const { postScript, at } = await readPostScript(source.size, read);
  const { footerLength = 0, metadataLength = 0, version, writerVersion = 0 } = postScript;
  if (version.length > 0 && version[0] !== 0) {
    throw new LadingError('BadData', `It is ORC version ${version.join('.')}. Lading reads 0.11 and 0.12.`);
  }
  const metadataAt = at - footerLength - metadataLength;
  if (metadataAt < 0 || at - metadataAt > MAX_TAIL_BYTES) throw corrupt('its footer claims more bytes than there are');
  const codec = await codecOf(postScript);
  const record = async (offset: number, length: number): Promise<Uint8Array> =>
    new InStream(await read(offset, length), codec).whole();

  const footer = decodeMessage('Footer', await record(at - footerLength, footerLength));
  if (footer.encryption?.variants.length) {
    const message = 'It has encrypted columns, which Lading cannot decrypt. Read its table through Hive instead.';
    throw new LadingError('BadData', message);
  }
  const { writer = WRITER.java, calendar } = footer;
  const unmarkedIsHybrid = unmarkedCalendar ? unmarkedCalendar === 'hybrid' : writer === WRITER.java;
  let statistics: Metadata['stripes'] | undefined;
  return {
    footer,
    root: rootOf(footer),
    stripes: layOut(footer, metadataAt),
    compression: COMPRESSIONS[postScript.compression ?? 0],
    codec,
    writer,
    writerVersion,
    hybrid: calendar ? calendar === CALENDAR.hybrid : unmarkedIsHybrid,
    read,
    stripeStatistics: async () => {
      statistics ??= decodeMessage('Metadata', await record(metadataAt, metadataLength)).stripes;
      return statistics.length === footer.stripes.length ? statistics : [];
    },
  };
}
