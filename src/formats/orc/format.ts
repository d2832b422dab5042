/** The numbers that the ORC specification fixes, and the error for a file that breaks it. */
import { LadingError } from '../../core/errors.ts';

export const MAGIC = 'ORC';

export const STREAM = { present: 0, data: 1, length: 2, dictionary: 3, secondary: 5, rowIndex: 6 } as const;
export const ENCODING = { direct: 0, dictionary: 1, directV2: 2, dictionaryV2: 3 } as const;
export const CALENDAR = { hybrid: 1, proleptic: 2 } as const;

/** Lading has no registered code. Readers treat any unknown one as a writer with no known fault. */
export const WRITER = { java: 0, cpp: 1, lading: 76 } as const;

/** The first two bits of a run of integers. */
export const RUN = { shortRepeat: 0, direct: 1, patchedBase: 2, delta: 3 } as const;
export const MAX_RUN = 512;
/** The bit width that each 5-bit code stands for. */
export const WIDTHS = [...Array.from({ length: 24 }, (_, i) => i + 1), 26, 28, 30, 32, 40, 48, 56, 64];

/** Timestamps count from 2015-01-01 00:00:00. */
export const EPOCH_SECONDS = 1_420_070_400;
/** Before 1970, a timestamp with at least this fraction is stored with its second rounded up. */
export const ROUNDED_UP_NANOS = 1_000_000;

/** 2 to the 32nd. Wide integers are handled as 32-bit words, so that no BigInt is made for a cell. */
export const WORD = 0x1_0000_0000;

/** Each byte with its bits in the other order: ORC puts a bitmap's first row in the top bit, Arrow in the lowest. */
export const REVERSED = Uint8Array.from({ length: 256 }, (_, byte) => {
  let reversed = 0;
  for (let bit = 0; bit < 8; bit++) reversed |= ((byte >>> bit) & 1) << (7 - bit);
  return reversed;
});

export function corrupt(cause: string, error?: unknown): LadingError {
  return new LadingError('BadData', `The ORC file is damaged: ${cause}. Copy or write it again.`, { cause: error });
}
