/** `lading/orc`: reads and writes ORC files as Apache Arrow record batches, with no Temporal and no Java. */

export { type OrcInput, type OrcReader, openOrc, type ReadOptions } from './api/orc/reader.ts';
export { type ArrowRows, encodeOrc, type WriteOptions, writeOrc } from './api/orc/writer.ts';
export { LadingError } from './core/errors.ts';
export type { OpenOptions, StripeInfo } from './formats/orc/index.ts';
export type { ByteSource } from './storage/store.ts';
