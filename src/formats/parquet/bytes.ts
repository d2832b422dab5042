import { LadingError } from '../../core/errors.ts';
import { bytesOf } from '../../data/vectors/views.ts';
import { ByteInput } from '../byte-io.ts';

export function damaged(cause: string): LadingError {
  return new LadingError('BadData', `The Parquet file is damaged or cut short: ${cause}. Write or copy it again.`);
}

export function unsupported(feature: string): LadingError {
  return new LadingError('BadData', `Lading cannot read ${feature} in Parquet. Write the file without it.`);
}

export class ByteReader extends ByteInput {
  protected fault(cause: string): Error {
    return damaged(cause);
  }
}

export function uint32Bytes(value: number): Uint8Array {
  return bytesOf(Uint32Array.of(value));
}
