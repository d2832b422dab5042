/** Java's own key store format, which Node cannot load. */
import { createHash } from 'node:crypto';

export interface JksEntry {
  /** In DER: one trusted certificate, or a key's chain. */
  readonly certificates: readonly Buffer[];
  readonly protectedKey?: Buffer;
}

const MAGIC = 0xfeed_feed;
const KEY_ENTRY = 1;
const SHA1_BYTES = 20;

export function isJks(file: Buffer): boolean {
  return file.length >= 12 && file.readUInt32BE(0) === MAGIC;
}

function sha1(password: string, ...parts: Buffer[]): Buffer {
  return createHash('sha1').update(Buffer.from(password, 'utf16le').swap16()).update(Buffer.concat(parts)).digest();
}

/** As in Java, the file's checksum is verified only if there is a password. */
export function readJks(file: Buffer, password: string | undefined): JksEntry[] {
  const body = file.subarray(0, -SHA1_BYTES);
  if (
    password !== undefined &&
    !sha1(password, Buffer.from('Mighty Aphrodite'), body).equals(file.subarray(body.length))
  ) {
    throw new Error('the password is wrong or the file is damaged');
  }
  let at = 4;
  const take = (length: number): Buffer => {
    if (at + length > body.length) throw new Error('the file is cut short');
    at += length;
    return body.subarray(at - length, at);
  };
  const number = (): number => take(4).readUInt32BE();
  const skipText = (): void => void take(take(2).readUInt16BE());
  const repeated = <T>(read: () => T): T[] => {
    const items: T[] = [];
    for (let left = number(); left > 0; left--) items.push(read());
    return items;
  };
  const version = number();
  const certificate = (): Buffer => {
    if (version > 1) skipText();
    return take(number());
  };
  return repeated(() => {
    const tag = number();
    skipText();
    take(8);
    if (tag !== KEY_ENTRY) return { certificates: [certificate()] };
    return { protectedKey: take(number()), certificates: repeated(certificate) };
  });
}

/** Where the content of the DER value at `at` starts and ends. */
function derContent(der: Buffer, at: number): { start: number; end: number } {
  const lengthBytes = der[at + 1] & 0x80 ? der[at + 1] & 0x7f : 0;
  const start = at + 2 + lengthBytes;
  return { start, end: start + (lengthBytes > 0 ? der.readUIntBE(at + 2, lengthBytes) : der[at + 1]) };
}

/** The key in PKCS #8. It is stored as a salt, the key masked with a chain of SHA-1 digests, and a checksum. */
export function unprotectKey(protectedKey: Buffer, password: string): Buffer {
  const algorithm = derContent(protectedKey, derContent(protectedKey, 0).start);
  const { start, end } = derContent(protectedKey, algorithm.end);
  const key = Buffer.from(protectedKey.subarray(start + SHA1_BYTES, end - SHA1_BYTES));
  let mask = protectedKey.subarray(start, start + SHA1_BYTES);
  for (let i = 0; i < key.length; i++) {
    if (i % SHA1_BYTES === 0) mask = sha1(password, mask);
    key[i] ^= mask[i % SHA1_BYTES];
  }
  if (!sha1(password, key).equals(protectedKey.subarray(end - SHA1_BYTES, end))) {
    throw new Error("the key's password is not the store's");
  }
  return key;
}
