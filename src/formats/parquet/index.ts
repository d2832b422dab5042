/**
 * Parquet, straight to and from batches. Libraries for Node either make a value for each cell, or go through Arrow's
 * nanoseconds, which cannot hold every INT96 timestamp, and hide the statistics that pruning needs.
 */
export type { Compression } from './codecs.ts';
export { openParquet, type ParquetFile, type ParquetReadOptions, type RowGroup } from './reader.ts';
export { encodeParquet, type ParquetOptions } from './writer.ts';
