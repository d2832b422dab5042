/** The system's GSSAPI library (RFC 2744), called through the optional package `koffi`. */
import { promisify } from 'node:util';
import { LadingError, messageOf } from '../core/errors.ts';

/** An opaque pointer. */
export type Handle = unknown;
/** C's way to return a value: a list of one, which the call fills. */
export type Out<T> = [T];

export interface GssBuffer {
  length?: number;
  value?: unknown;
}

interface Native {
  (...args: unknown[]): number;
  async(...args: unknown[]): void;
}

/** Each function takes the minor status first, and returns the major status. */
export interface GssLibrary {
  readonly importName: Native;
  readonly releaseName: Native;
  readonly releaseCredential: Native;
  readonly deleteContext: Native;
  readonly wrap: Native;
  readonly unwrap: Native;
  readonly displayStatus: Native;
  /** These two may wait for the KDC, so they run off the event loop. */
  acquireCredential(...args: unknown[]): Promise<number>;
  initContext(...args: unknown[]): Promise<number>;
  /** A credential store of these keys and values. */
  store(entries: Readonly<Record<string, string>>): unknown;
  /** Copies a buffer that the library filled, and frees it. */
  take(buffer: GssBuffer): Buffer;
}

/** MIT Kerberos, as Linux, Homebrew and MacPorts install it. */
const LIBRARIES = [
  'libgssapi_krb5.so.2',
  '/opt/homebrew/opt/krb5/lib/libgssapi_krb5.dylib',
  '/usr/local/opt/krb5/lib/libgssapi_krb5.dylib',
  '/opt/local/lib/libgssapi_krb5.dylib',
];

async function bind(): Promise<GssLibrary> {
  const { default: koffi } = await import('koffi').catch((error) => {
    const message = 'Kerberos needs the optional package koffi, which did not load. Run: npm install koffi';
    throw new LadingError('Permanent', message, { cause: error });
  });
  const open = ([path, ...others]: string[]): ReturnType<typeof koffi.load> => {
    try {
      return koffi.load(path);
    } catch (error) {
      if (others.length > 0) return open(others);
      const fix = 'Install libgssapi-krb5-2 (Debian), krb5-libs (Red Hat, Alpine) or krb5 (Homebrew).';
      throw new LadingError('Permanent', `Kerberos needs MIT's GSSAPI library. ${fix}`, { cause: messageOf(error) });
    }
  };
  const library = open(LIBRARIES);
  const pointer = 'void *';
  const bufferType = koffi.struct({ length: 'size_t', value: pointer });
  const entryType = koffi.struct({ key: 'const char *', value: 'const char *' });
  const buffer = koffi.pointer(bufferType);
  const oid = koffi.pointer(koffi.struct({ length: 'uint32_t', elements: pointer }));
  const store = koffi.pointer(koffi.struct({ count: 'uint32_t', elements: koffi.pointer(entryType) }));
  const [outBuffer, outHandle, handle] = [koffi.out(buffer), koffi.out('void **'), koffi.inout('void **')];
  const [u32, outU32] = ['uint32_t', koffi.out('uint32_t *')];
  const declare = (name: string, ...parameters: Parameters<typeof koffi.pointer>[1][]): Native =>
    library.func(name, u32, [outU32, ...parameters]) as unknown as Native;
  const offThread = (native: Native): ((...args: unknown[]) => Promise<number>) =>
    promisify(native.async) as (...args: unknown[]) => Promise<number>;
  const releaseBuffer = declare('gss_release_buffer', buffer);
  return {
    importName: declare('gss_import_name', buffer, oid, outHandle),
    releaseName: declare('gss_release_name', handle),
    releaseCredential: declare('gss_release_cred', handle),
    deleteContext: declare('gss_delete_sec_context', handle, pointer),
    wrap: declare('gss_wrap', pointer, 'int', u32, buffer, outU32, outBuffer),
    unwrap: declare('gss_unwrap', pointer, buffer, outBuffer, outU32, pointer),
    displayStatus: declare('gss_display_status', u32, 'int', pointer, koffi.inout('uint32_t *'), outBuffer),
    acquireCredential: offThread(
      declare('gss_acquire_cred_from', pointer, u32, pointer, 'int', store, outHandle, pointer, pointer),
    ),
    initContext: offThread(
      // biome-ignore format: one argument a line would hide the signature
      declare('gss_init_sec_context', pointer, handle, pointer, oid, u32, u32, pointer, buffer, pointer, outBuffer, pointer, pointer),
    ),
    store: (entries) => {
      const elements = Object.entries(entries).map(([key, value]) => ({ key, value }));
      return elements.length === 0 ? null : { count: elements.length, elements };
    },
    take: (filled) => {
      if (!filled.value) return Buffer.alloc(0);
      const copy = Buffer.from(new Uint8Array(koffi.view(filled.value, Number(filled.length))));
      releaseBuffer([0], filled);
      return copy;
    },
  };
}

let library: Promise<GssLibrary> | undefined;

export function gssLibrary(): Promise<GssLibrary> {
  library ??= bind();
  return library;
}
