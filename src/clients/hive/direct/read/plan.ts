/** Plans a direct read: holds the table, lists its files, and cuts them into splits. */

import { LadingError } from '../../../../core/errors.ts';
import { plural } from '../../../../core/format.ts';
import { ALWAYS } from '../../../../data/predicate/tree.ts';
import type { Schema } from '../../../../data/types/types.ts';
import { withLease } from '../../../../system/with-lease.ts';
import type { ReadPlan, Request, Selection } from '../../../kit/contract.ts';
import type { Metastore } from '../../client/metastore/client.ts';
import { fullName, type Snapshot } from '../../client/metastore/snapshot.ts';
import type { Table } from '../../client/metastore/tables.ts';
import { abortAll, begin, heartbeat, heartbeatMs } from '../../client/metastore/transactions.ts';
import { parseUrl } from '../../client/url.ts';
import { parseTableName, type TableName } from '../../hiveql/quote.ts';
import type { HiveConnection, ReadOptions } from '../../options.ts';
import { Places } from '../place.ts';
import { mayHoldMatch } from './partitions.ts';
import type { Scan } from './read-split.ts';
import { SharedSnapshot, type Surveys } from './shared-snapshot.ts';
import { cutSplits, type Split } from './splits.ts';
import { atTable, holdSnapshots, readableTables, type Survey, survey } from './survey.ts';

export type DirectRead = Request<ReadOptions, HiveConnection>;

export interface DirectState {
  /** Undefined if the table is not transactional. */
  readonly transaction: number | undefined;
  readonly scan: Scan;
}

type Select = (schema: Schema) => Promise<Selection>;
type Selected = { readonly own: Survey; readonly selection: Selection };

export function nameOf({ options, connection }: DirectRead, table = options.table ?? ''): TableName {
  return parseTableName(table, options.database ?? parseUrl(connection.url).database);
}

function wholeSchema({ columns, partitionColumns }: Pick<Survey, 'columns' | 'partitionColumns'>): Schema {
  return [...columns, ...partitionColumns];
}

/** These are settings of HiveServer2, which the metastore does not know. Their defaults follow from its version. */
function orcRules({ connection, options }: DirectRead, isHive3: boolean): Pick<Scan, 'orcByName' | 'orcProleptic'> {
  const settings = { ...parseUrl(connection.url).settings, ...connection.settings, ...options.settings };
  const isOn = (key: string, byDefault: boolean): boolean =>
    (settings[key]?.toLowerCase() ?? `${byDefault}`) === 'true';
  return {
    orcByName: !isOn('orc.force.positional.evolution', !isHive3),
    orcProleptic: isOn('orc.proleptic.gregorian.default', isHive3),
  };
}

class Planner {
  readonly #metastore: Metastore;
  readonly #request: DirectRead;
  readonly #places: Places;
  readonly #name: TableName;
  #transaction: number | undefined;

  constructor(metastore: Metastore, request: DirectRead) {
    this.#metastore = metastore;
    this.#request = request;
    this.#places = new Places(request.context);
    this.#name = nameOf(request);
  }

  async plan(select: Select): Promise<ReadPlan<DirectState, Split>> {
    const keepAliveMs = await heartbeatMs(this.#metastore);
    return withLease(
      keepAliveMs,
      () => this.#renew(),
      async () => {
        const { own, selection } = await (this.#request.options.snapshot
          ? this.#together(select)
          : this.#alone(select));
        const splits = await atTable(this.#name, cutSplits(this.#places, own.folders));
        const folders = own.folders.map(({ files: _, ...folder }) => folder);
        const state = {
          transaction: this.#transaction,
          scan: { ...own, folders, ...orcRules(this.#request, await this.#metastore.isHive3()) },
        };
        return {
          state,
          splits,
          summary: this.#summarize({ own, selection }),
          ...(this.#transaction !== undefined && { keepAliveMs }),
        };
      },
    );
  }

  async #renew(): Promise<void> {
    if (this.#transaction !== undefined) await heartbeat(this.#metastore, this.#transaction);
  }

  /** Gives the tables as they are once they are held. */
  async #hold(names: readonly TableName[]): Promise<{ tables: Table[]; snapshots: Snapshot[] }> {
    const { id } = this.#request.context;
    const before = await readableTables(this.#metastore, names);
    if (!before.some((table) => table.transactional)) return { tables: before, snapshots: [] };
    this.#transaction = await begin(this.#metastore, id, 'read');
    await abortAll(this.#metastore, id, this.#transaction);
    const snapshots = await holdSnapshots(this.#metastore, this.#transaction, names);
    return { tables: await readableTables(this.#metastore, names), snapshots };
  }

  async #alone(select: Select): Promise<Selected> {
    const { tables, snapshots } = await this.#hold([this.#name]);
    const selection = await select(wholeSchema(tables[0]));
    const surveyed = survey(this.#metastore, this.#places, tables[0], snapshots[0], selection.predicate);
    return { own: await atTable(this.#name, surveyed), selection };
  }

  async #together(select: Select): Promise<Selected> {
    const { options, connection, context } = this.#request;
    const listed = (options.snapshot ?? []).map((table) => nameOf(this.#request, table));
    const names = new Map(listed.map((name) => [fullName(name), name]));
    if (!names.has(fullName(this.#name))) {
      throw new LadingError(
        'Invalid',
        `snapshot does not list ${fullName(this.#name)}, the table that is read. Add it.`,
      );
    }
    const shared = new SharedSnapshot(context, [connection.metastore, [...names.keys()].sort(), options.snapshotName]);
    const taken = await shared.load();
    if (taken) await this.#hold([this.#name]);
    const whole = (taken ?? (await shared.offer(await this.#surveyAll([...names.values()]))))[fullName(this.#name)];
    const selection = await select(wholeSchema(whole));
    const folders = whole.folders.filter(({ values }) =>
      mayHoldMatch(selection.predicate, whole.partitionColumns, values),
    );
    return { own: { ...whole, folders }, selection };
  }

  async #surveyAll(names: readonly TableName[]): Promise<Surveys> {
    const { tables, snapshots } = await this.#hold(names);
    const surveys: Record<string, Survey> = {};
    for (const [i, table] of tables.entries()) {
      if (!table.transactional) {
        const cause = `${fullName(table)} is not transactional, so it has no snapshot to share`;
        throw new LadingError('Invalid', `${cause}. Take it out of snapshot.`);
      }
      surveys[fullName(table)] = await atTable(
        table,
        survey(this.#metastore, this.#places, table, snapshots[i], ALWAYS),
      );
    }
    // Others will trust these lists, which are whole only if the cleaner was held back until now.
    await this.#renew();
    return surveys;
  }

  #summarize({ own, selection }: Selected): string {
    const files = own.folders.reduce((sum, folder) => sum + folder.files.length, 0);
    const where = own.partitionColumns.length > 0 ? ` in ${plural(own.folders.length, 'partition')}` : '';
    const columns = `${selection.schema.length} of ${plural(wholeSchema(own).length, 'column')}`;
    return `direct read of ${fullName(this.#name)}: ${columns}, ${plural(files, 'file')}${where}`;
  }
}

export function planRead(
  metastore: Metastore,
  request: DirectRead,
  select: Select,
): Promise<ReadPlan<DirectState, Split>> {
  return new Planner(metastore, request).plan(select);
}
