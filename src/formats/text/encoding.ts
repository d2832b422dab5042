/** Finds a text file's character set, and turns it into UTF-8 with no byte replaced. */
import { isUtf8 } from 'node:buffer';
import { codeOf, LadingError } from '../../core/errors.ts';
import type { TextFile } from './pieces.ts';

export const UTF8 = 'utf-8';
const WESTERN = 'windows-1252';
const NOT_UTF8 = 'NotUtf8';
const FIX =
  "Set encoding to the file's character set, such as windows-1252, windows-1251 or shift_jis, or save it as UTF-8.";

/** Names that Windows and Python use, and the Encoding Standard lacks. */
const ALIASES: Readonly<Record<string, string>> = {
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
  'latin-1': 'latin1',
  utf16: 'utf-16',
  utf16le: 'utf-16le',
  'utf-8-sig': UTF8,
};

const NOT_TEXT: readonly (readonly [RegExp, string])[] = [
  [/^504b0304/, 'a ZIP archive or an Excel workbook. Unpack it, or save it as CSV'],
  [/^d0cf11e0/, 'an Excel workbook. Save it as CSV'],
  [/^(28b52ffd|fd377a58|425a683.3141)/, 'compressed with zstd, xz or bzip2. Unpack it, or use gzip'],
  [/^5041523115/, 'Parquet. Set format: parquet'],
  [/^(fffe0000|0000feff)/, 'UTF-32. Save it as UTF-8'],
];

export function notUtf8(line: number): LadingError {
  return new LadingError('BadData', `Line ${line} is not valid UTF-8. ${FIX}`, { code: NOT_UTF8 });
}

/** The standard name of a character set. */
function encodingName(label: string): string {
  try {
    return new TextDecoder(ALIASES[label.toLowerCase()] ?? label).encoding;
  } catch (cause) {
    throw new LadingError('Invalid', `"${label}" is not a known encoding. ${FIX}`, { cause });
  }
}

export async function* toUtf8(chunks: AsyncIterable<Uint8Array>, encoding: string): AsyncIterable<Uint8Array> {
  if (encoding === UTF8) return yield* chunks;
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  let offset = 0;
  try {
    for await (const chunk of chunks) {
      // Without `stream`, some releases of Node read windows-1252 as Latin-1, and lose the euro sign.
      yield Buffer.from(decoder.decode(chunk, { stream: true }));
      offset += chunk.length;
    }
    yield Buffer.from(decoder.decode());
  } catch (cause) {
    if (codeOf(cause) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw cause;
    throw new LadingError('BadData', `The text after byte ${offset} is not valid ${encoding}. ${FIX}`, { cause });
  }
}

async function headOf(file: TextFile): Promise<Buffer> {
  for await (const chunk of file.open()) return Buffer.from(chunk.subarray(0, 512));
  return Buffer.alloc(0);
}

function markedEncoding(head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 8);
  const other = NOT_TEXT.find(([pattern]) => pattern.test(hex));
  if (other) throw new LadingError('BadData', `It is not text that can be read: it is ${other[1]}.`);
  if (hex.startsWith('efbbbf')) return UTF8;
  if (hex.startsWith('fffe')) return 'utf-16le';
  return hex.startsWith('feff') ? 'utf-16be' : undefined;
}

/** UTF-16 with no mark shows by the zero in every other byte of its first characters. */
function unmarkedEncoding(head: Buffer): string {
  const hex = head.toString('hex', 0, 4);
  if (/^((?!00)..00){2}/.test(hex)) return 'utf-16le';
  return /^(00(?!00)..){2}/.test(hex) ? 'utf-16be' : UTF8;
}

/** Western text has its accents one or two at a time. Other scripts come in runs, and UTF-8 in valid sequences. */
async function looksWestern(file: TextFile): Promise<boolean> {
  let [alone, inRuns, valid] = [0, 0, 0];
  for await (const chunk of file.open()) {
    for (let at = 0; at < chunk.length; at++) {
      if (chunk[at] < 0x80) continue;
      const start = at;
      while (at < chunk.length && chunk[at] >= 0x80) at++;
      if (at - start > 1 && isUtf8(chunk.subarray(start, at))) valid++;
      else if (at - start > 2) inRuns += at - start;
      else alone += at - start;
    }
  }
  return valid * 1000 < alone && inRuns * 2 < alone;
}

/** Runs `scan` in the file's encoding: its byte-order mark's, else the declared one, else UTF-8, else Windows-1252. */
export async function withEncoding<T extends { readonly warnings: readonly string[] }>(
  file: TextFile,
  declared: string | undefined,
  scan: (encoding: string) => Promise<T>,
): Promise<T> {
  const head = await headOf(file);
  const known = markedEncoding(head) ?? (declared === undefined ? undefined : encodingName(declared));
  try {
    return await scan(known ?? unmarkedEncoding(head));
  } catch (error) {
    if (known !== undefined || codeOf(error) !== NOT_UTF8 || !(await looksWestern(file))) throw error;
    const result = await scan(WESTERN);
    const warning = `It is not UTF-8, so it was read as ${WESTERN}. Set encoding to confirm that or to choose another.`;
    return { ...result, warnings: [warning, ...result.warnings] };
  }
}
