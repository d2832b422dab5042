/** Keeps the paths in pipelines inside a standing worker's roots, and away from its configuration and code. */
import { realpathSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { LadingError } from '../core/errors.ts';
import type { Store, StoreEntry } from './store.ts';
import { isRemote, openStore, type StorageSettings } from './stores.ts';

/** Where the paths in pipelines may point. */
export interface Confinement {
  readonly roots: readonly string[];
  /** Out of reach even under a root. */
  readonly hidden: readonly string[];
}

/** What a table's file is never called, and a program's code, settings or keys often are. */
const CODE_OR_KEYS =
  /^(node_modules|(package(-lock)?|[jt]sconfig)\.json|.*\.(ya?ml|toml|xml|env|ini|conf|properties|[cm]?[jt]sx?|js\.map|node|wasm|py|sh|pem|key|keytab|p8|p12|pfx|jks|jceks))$/i;
/** Of the names that start with a dot, a write needs these: a single file's log, and what a killed write left. */
const OWN_DOT_NAME = /^\..+\.(lading|[0-9a-f]{12}\.tmp)$/s;

function isDotFile(name: string): boolean {
  return name.startsWith('.') && !OWN_DOT_NAME.test(name);
}

/** A partition's folder ends in a value, which may be any text. */
function isPrivate(name: string): boolean {
  return isDotFile(name) || (!name.includes('=') && CODE_OR_KEYS.test(name));
}

/** The path with its links followed, as far as it exists. */
function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}

/** What follows `folder` in `path`, or undefined if it lies elsewhere. */
function below(folder: string, path: string): string | undefined {
  const separator = isRemote(folder) ? '/' : sep;
  const prefix = folder.endsWith(separator) ? folder : folder + separator;
  return (path + separator).startsWith(prefix) ? path.slice(prefix.length) : undefined;
}

/** One text for all the addresses that may reach a place. Azure reads `\` as `/`, and drops the dots that end a name. */
function placeOf(address: string): string {
  if (!isRemote(address)) return address;
  const [, container, account, path] = /^\w+:\/\/(?:([^@/]+)@([^./:]+))?[^/]*(.*)$/s.exec(address) ?? [];
  const names = [account, container, ...path.split(/[\\/]/)].map((name) => name?.replace(/\.+$/, ''));
  return `any://${names.filter(Boolean).join('/')}`;
}

class Guard {
  readonly #roots: readonly string[];
  readonly #hidden: readonly string[];

  constructor(roots: readonly string[], hidden: readonly string[]) {
    this.#roots = roots;
    this.#hidden = hidden.map(placeOf);
  }

  /** `whole` is for what acts on all below the address, and so must not take a hidden file with it. */
  allows(address: string, whole = false): boolean {
    const real = isRemote(address) ? address : realPath(address);
    const place = placeOf(real);
    const overlaps = (hidden: string): boolean =>
      below(hidden, place) !== undefined || (whole && below(place, hidden) !== undefined);
    const inside = (root: string): boolean => below(root, real)?.split(/[\\/]/).some(isPrivate) === false;
    return this.#roots.some(inside) && !this.#hidden.some(overlaps);
  }

  check(address: string, whole = false): void {
    if (this.allows(address, whole)) return;
    throw new LadingError(
      'Invalid',
      `This worker may not use ${address}. Pipelines reach only what lies under "roots" in its configuration, ` +
        'and never its configuration, staging, keys or code. Move the data, or add its folder to "roots".',
    );
  }
}

function confine(store: Store, guard: Guard): Store {
  const checked = (path: string, whole = false): string => {
    guard.check(store.address(path), whole);
    return path;
  };
  const visible = ({ path }: StoreEntry): boolean => {
    // No read takes a dot file. A link out of the roots is an error, since leaving it out would lose rows in silence.
    if (path.split('/').some(isDotFile)) return false;
    guard.check(store.address(dirname(path) === '.' ? '' : dirname(path)));
    return true;
  };
  return {
    address: (path) => store.address(path),
    localPath: (path = '') => store.localPath(checked(path)),
    at: (path) => confine(store.at(path), guard),
    stat: async (path, options) => store.stat(checked(path), options),
    list: async (path, options) => (await store.list(checked(path), options)).filter(visible),
    read: async (path, options) => store.read(checked(path), options),
    stream: (path, options) => store.stream(checked(path), options),
    write: async (path, content, options) => store.write(checked(path), content, options),
    makeFolder: async (path, options) => store.makeFolder(checked(path), options),
    rename: async (from, to, options) => store.rename(checked(from, true), checked(to, true), options),
    remove: async (path, options) => store.remove(checked(path, true), options),
  };
}

/** Opens an absolute address so that every use of it is checked. Nothing is sent to a host outside the roots. */
export async function openConfined(
  address: string,
  { roots, hidden }: Confinement,
  storage: StorageSettings,
): Promise<Store> {
  const canonical = async (one: string): Promise<string> =>
    isRemote(one) ? (await openStore(one, storage)).address() : realPath(one);
  const guard = new Guard(await Promise.all(roots.map(canonical)), await Promise.all(hidden.map(canonical)));
  const store = await openStore(address, storage);
  guard.check(store.address());
  return confine(store, guard);
}
