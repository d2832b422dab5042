import { crc32 } from 'node:zlib';
import { requireField, type Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { Store, StoreOptions } from '../../storage/store.ts';
import { openParquet } from '../parquet/reader.ts';
import { damagedInStaging, missingFromStaging, type Part } from './manifest.ts';

export interface ReadPartsOptions extends StoreOptions {
  /** The columns to read. Default: all. */
  readonly columns?: Schema | undefined;
}

function check(store: Store, part: Part, bytes: number, checksum: number): void {
  const address = store.address(part.path);
  if (bytes !== part.bytes) throw damagedInStaging(address, `it has ${bytes} bytes, and ${part.bytes} were written`);
  if (checksum !== part.crc32) throw damagedInStaging(address, 'it fails its checksum');
}

/** Checks a part that something else will read. */
export async function verifyPart(store: Store, part: Part, options: StoreOptions): Promise<void> {
  let [bytes, checksum] = [0, 0];
  try {
    for await (const piece of store.stream(part.path, options)) {
      bytes += piece.length;
      checksum = crc32(piece, checksum);
    }
  } catch (error) {
    throw missingFromStaging(store.address(part.path), error);
  }
  check(store, part, bytes, checksum);
}

async function* decodeParquetPart(name: string, bytes: Uint8Array, schema: Schema): AsyncIterable<Batch> {
  const read = async (offset: number, length: number): Promise<Uint8Array> => bytes.subarray(offset, offset + length);
  const file = await openParquet({ name, size: bytes.length, read });
  for await (const batch of file.read({ schema })) yield { ...batch, schema };
}

/** The rows of the parts, in order. Each part is checked whole before any of its rows is given. */
export async function* readParts(
  store: Store,
  parts: readonly Part[],
  schema: Schema,
  { columns = schema, signal }: ReadPartsOptions = {},
): AsyncIterable<Batch> {
  const places = columns.map(({ name }, i) => (schema[i]?.name === name ? i : requireField(schema, name)));
  for (const part of parts) {
    const address = store.address(part.path);
    const bytes = await store.read(part.path, { signal }).catch((error) => {
      throw missingFromStaging(address, error);
    });
    check(store, part, bytes.length, crc32(bytes));
    const batches =
      part.format === 'arrow'
        ? (await import('./arrow-part.ts')).decodeArrowPart(bytes, columns, places)
        : decodeParquetPart(address, bytes, columns);
    let rows = 0;
    for await (const batch of batches) {
      signal?.throwIfAborted();
      rows += batch.length;
      if (rows <= part.rows) yield batch;
    }
    if (rows !== part.rows) throw damagedInStaging(address, `it has ${rows} rows, and ${part.rows} were written`);
  }
}
