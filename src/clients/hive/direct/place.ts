/** A location that the metastore names, as a path in a store. */

import { LadingError } from '../../../core/errors.ts';
import type { Store } from '../../../storage/store.ts';
import type { Context, StepContext } from '../../kit/contract.ts';
import type { Table } from '../client/metastore/tables.ts';

export interface Place {
  /** In the warehouse it is the root of the file system, so that a file can be renamed from one place to another. */
  readonly store: Store;
  readonly path: string;
}

/** A table's or partition's location, as plain JSON. */
export interface Site {
  readonly location: string;
  /** A statement chose it, and not the metastore. So it counts as a pipeline's path, which a worker's roots limit. */
  readonly confined?: boolean;
}

/** Hive 4 keeps a transactional table inside its warehouse. Any other location is the choice of whoever ran the DDL. */
export function siteIn(table: Table, location: string): Site {
  const inside = `${location}/`.startsWith(`${table.location}/`);
  return { location, confined: !(table.transactional && inside) };
}

type PlaceContext = Context & Partial<Pick<StepContext, 'openUserPath'>>;

/** Opens places, and each file system once. */
export class Places {
  readonly context: PlaceContext;
  readonly #stores = new Map<string, Promise<Store>>();

  constructor(context: PlaceContext) {
    this.context = context;
  }

  /** Hadoop writes a location's path as it is, so `%2F` in it is three characters of a name, and not an escape. */
  async open({ location, confined }: Site): Promise<Place> {
    const { openStore, openUserPath = openStore } = this.context;
    const [, origin = '', path] = /^(?:file:(?:\/\/[^/]*)?|(\w+:\/\/[^/]*))?\/*(.*?)\/*$/s.exec(location) ?? [];
    const address = `${origin}/${confined ? path : ''}`;
    const store = this.#stores.get(address) ?? (confined ? openUserPath : openStore)(address);
    this.#stores.set(address, store);
    return { store: await store, path: confined ? '' : path };
  }
}

export function below({ store, path }: Place, name: string): Place {
  return { store, path: path === '' ? name : `${path}/${name}` };
}

/** A folder that is not there would list as empty, and be made on the wrong machine, on a worker that lacks the warehouse. */
export async function requireFolder({ store, path }: Place, context: Context, otherMode: string): Promise<void> {
  if ((await store.stat(path, context))?.kind === 'folder') return;
  const fix = `The worker must reach the warehouse under the name that Hive uses. Or use ${otherMode}.`;
  throw new LadingError('Permanent', `This worker finds no folder ${store.address(path)}. ${fix}`);
}
