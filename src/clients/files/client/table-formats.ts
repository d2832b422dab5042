/** Recognises the folders of table formats, whose own records say which of their files count. */
import type { Store, StoreEntry, StoreOptions } from '../../../storage/store.ts';
import { splitAddress } from '../../kit/paths.ts';

/** Each matches the path of a file or folder from the name that gives the table away. */
const SIGNS = {
  'a Delta Lake table': /(?<=^|\/)_delta_log(?:\/|$)/,
  'an Iceberg table': /(?<=^|\/)metadata\/[^/]*\.metadata\.json(?:\.gz)?$/,
  'a Hudi table': /(?<=^|\/)\.hoodie(?:\/|$|_partition_metadata)/,
  // Write ids are padded with zeros, which tells them from the dates in names such as base_20240131.
  'a transactional Hive table':
    /(?<=^|\/)(?:[^/=]+=[^/]*\/)*(?:base|(?:delete_)?delta_\d{7,})_(?:0\d{6}|\d{7,}(?=_\d{4}\b|_v))(?:_\d{4})?(?:_v\d+)?(?:\/|$)/,
  "a Spark streaming query's output": /(?<=^|\/)_spark_metadata(?:\/|$)/,
};
export type TableKind = keyof typeof SIGNS;
const KINDS = Object.keys(SIGNS) as TableKind[];

export interface FoundTable {
  readonly kind: TableKind;
  /** The table's folder. */
  readonly store: Store;
  /** The paths of those `files` that are in the table, from its folder. */
  within(files: readonly string[]): string[];
}

/** The tables that the listed entries show to be in `store` or below it. */
export async function tablesAmong(
  store: Store,
  entries: readonly StoreEntry[],
  options: StoreOptions,
): Promise<FoundTable[]> {
  const roots = new Map<string, TableKind>();
  for (const entry of entries) {
    // Only its files tell Iceberg's folder from any other of that name.
    const mayBeIceberg = entry.kind === 'folder' && `/${entry.path}`.endsWith('/metadata');
    for (const { path } of mayBeIceberg ? await store.list(entry.path, options) : [entry]) {
      for (const kind of KINDS) {
        const at = path.search(SIGNS[kind]);
        if (at >= 0) roots.set(path.slice(0, at), kind);
      }
    }
  }
  const isInner = (root: string, kind: TableKind): boolean =>
    [...root.matchAll(/(?<=^|\/)(?=.)/gs)].some(({ index }) => roots.get(root.slice(0, index)) === kind);
  return [...roots]
    .filter(([root, kind]) => !isInner(root, kind))
    .map(([root, kind]) => ({
      kind,
      store: store.at(root.slice(0, -1)),
      within: (files) => files.filter((path) => path.startsWith(root)).map((path) => path.slice(root.length)),
    }));
}

/** The tables whose own folder is `store`, found without listing it. */
async function tablesAt(store: Store, options: StoreOptions): Promise<FoundTable[]> {
  const names = ['_delta_log', 'metadata', '.hoodie', '_spark_metadata'];
  const entries = await Promise.all(names.map((name) => store.stat(name, options)));
  return tablesAmong(
    store,
    entries.flatMap((entry) => entry ?? []),
    options,
  );
}

/** The tables of which `address` is a partition, or Iceberg's `data` folder. A worker may not be allowed that far up. */
export async function tablesAbove(
  address: string,
  open: (address: string) => Promise<Store>,
  options: StoreOptions,
): Promise<FoundTable[]> {
  const found: FoundTable[] = [];
  let down = '';
  for (let place = splitAddress(address); /=|^data$/.test(place.name); place = splitAddress(place.folder)) {
    down = `${place.name}/${down}`;
    const prefix = down;
    const tables = await open(place.folder)
      .then((store) => tablesAt(store, options))
      .catch((): FoundTable[] => []);
    const owners = tables.filter(({ kind }) => place.name !== 'data' || kind === 'an Iceberg table');
    found.push(
      ...owners.map((table) => ({
        ...table,
        within: (files: readonly string[]) => files.map((path) => prefix + path),
      })),
    );
    if (place.name === 'data') break;
  }
  return found;
}
