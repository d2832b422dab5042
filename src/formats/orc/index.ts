export { type Compression, WRITE_COMPRESSIONS, type WriteCompression } from '../compression/codecs.ts';
export { type OrcBatch, type OrcFile, type OrcReadOptions, openOrc } from './read/file.ts';
export type { OpenOptions, StripeInfo } from './read/tail.ts';
export { encodeOrc, OrcWriter, type OrcWriterOptions, type UserMetadata } from './write/writer.ts';
