import { LadingError, located } from '../../../core/errors.ts';
import type { Checkpoint, KeyRequest } from '../../kit/contract.ts';
import { type Cell, cellsOf } from '../client/cells.ts';
import type { Family, HBaseClient, TableLayout } from '../client/client.ts';
import { splitTableName, tableName } from '../client/table-name.ts';
import { packRows } from './mutation-builder.ts';

/** What one cell of the commit table holds, as JSON. */
interface Entry {
  readonly version: typeof VERSION;
  /** These two tell the table that was written from a later one of the same name. */
  readonly enabledAtMs: number;
  readonly newestRegion: number;
  /** The `StepContext.id` that made a marker. */
  readonly step?: string;
  /** The timestamps under which runs have begun to put a write's cells. */
  readonly stamps?: readonly string[];
  readonly sequence?: number;
  readonly value?: string;
}

const VERSION = 1;
const MARKER_SECONDS = 90 * 86_400;
const MARKERS: Family = { name: 'commit', versions: 1, ttlSeconds: MARKER_SECONDS };
const CHECKPOINTS: Family = { name: 'checkpoint', versions: 1 };
const QUALIFIER = 'entry';

function entryAbout({ enabledAtMs, regions }: TableLayout): Entry {
  return { version: VERSION, enabledAtMs, newestRegion: regions.reduce((newest, { id }) => Math.max(newest, id), 0) };
}

/** Dropping or truncating a table changes both of the entry's marks. Disabling it, or splitting it, changes one. */
function isAbout(entry: Entry, { enabledAtMs, regions }: TableLayout): boolean {
  return entry.enabledAtMs === enabledAtMs || regions.some(({ id }) => id <= entry.newestRegion);
}

/** A region's id is the time at which it was made. */
function isOlder({ enabledAtMs, regions }: TableLayout, timeMs: number): boolean {
  return enabledAtMs < timeMs || regions.some(({ id }) => id < timeMs);
}

/**
 * The markers of finished writes to one table, and its checkpoints. They are kept in a table of their own, so that no
 * reader of the user's table meets them: a marker for 90 days, and one cell for each checkpoint.
 */
export class CommitLog {
  readonly #client: HBaseClient;
  readonly #logTable: string;
  readonly #table: string;
  readonly #signal: AbortSignal;

  constructor(client: HBaseClient, commitTable: string, table: string, signal: AbortSignal) {
    const { namespace, name } = splitTableName(commitTable);
    this.#client = client;
    this.#logTable = tableName(namespace, name);
    this.#table = table;
    this.#signal = signal;
    if (this.#logTable === table)
      throw new LadingError('Invalid', `${table} is the commitTable. Write to another table.`);
  }

  async create(): Promise<void> {
    if (await this.#client.layout(this.#logTable, this.#signal)) return;
    await this.#client.createTable(this.#logTable, [MARKERS, CHECKPOINTS], [], this.#signal).catch((error: unknown) => {
      const fix = `have it made with the families ${MARKERS.name} and ${CHECKPOINTS.name}, or set the connection's commitTable`;
      throw located(`Cannot create ${this.#logTable}, where writes are recorded (${fix})`, error);
    });
  }

  /** With `step`, only if that step committed it. */
  async isCommitted(commitKey: string, layout: TableLayout, step?: string): Promise<boolean> {
    const entry = (await this.#read(MARKERS, commitKey))?.entry;
    return entry !== undefined && isAbout(entry, layout) && (step === undefined || entry.step === step);
  }

  /** The time before which markers have expired. Undefined if this table or the log is too young to have had any. */
  async keptSince(layout: TableLayout): Promise<number | undefined> {
    const own = await this.#client.layout(this.#logTable, this.#signal);
    const since = Date.now() - MARKER_SECONDS * 1000;
    return own && isOlder(own, since) && isOlder(layout, since) ? since : undefined;
  }

  /** Comes before a write creates the table, so that its retry does not take that table for another's. */
  noteCreating(commitKey: string): Promise<void> {
    const entry: Entry = { version: VERSION, enabledAtMs: 0, newestRegion: 0 };
    return this.#write(MARKERS, `${commitKey}/creates`, BigInt(Date.now()), entry);
  }

  async wasCreating(commitKey: string): Promise<boolean> {
    return (await this.#read(MARKERS, `${commitKey}/creates`)) !== undefined;
  }

  /** Comes before a write's first put. The entry with the latest timestamp stays, and it lists the others. */
  noteStamps(commitKey: string, stamps: readonly string[], layout: TableLayout): Promise<void> {
    return this.#write(MARKERS, `${commitKey}/stamps`, BigInt(stamps[stamps.length - 1]), {
      ...entryAbout(layout),
      stamps,
    });
  }

  async stamps(commitKey: string, layout: TableLayout): Promise<readonly string[]> {
    const entry = (await this.#read(MARKERS, `${commitKey}/stamps`))?.entry;
    return (entry && isAbout(entry, layout) && entry.stamps) || [];
  }

  async checkpoint(id: string, layout: TableLayout): Promise<Checkpoint | undefined> {
    const entry = (await this.#read(CHECKPOINTS, id))?.entry;
    if (entry?.sequence === undefined || entry.value === undefined || !isAbout(entry, layout)) return undefined;
    return { id, sequence: entry.sequence, value: entry.value };
  }

  /** The marker goes last, so that a crash between the two repeats the write and loses nothing. */
  async record({ commitKey, checkpoint, context }: KeyRequest<unknown, unknown>, layout: TableLayout): Promise<void> {
    const entry = entryAbout(layout);
    if (checkpoint) {
      const { id, sequence, value } = checkpoint;
      const stored = await this.#read(CHECKPOINTS, id);
      const before = stored && isAbout(stored.entry, layout) ? (stored.entry.sequence ?? -1) : -1;
      // The cell's timestamp rises with the sequence, so HBase itself keeps the highest, in whatever order they arrive.
      const timestamp = (stored?.timestamp ?? 0n) + BigInt(sequence - before);
      if (sequence > before) await this.#write(CHECKPOINTS, id, timestamp, { ...entry, sequence, value });
    }
    await this.#write(MARKERS, commitKey, BigInt(Date.now()), { ...entry, step: context.id });
  }

  #key(id: string): Buffer {
    return Buffer.from(`${this.#table}/${id}`);
  }

  async #read(family: Family, id: string): Promise<{ entry: Entry; timestamp: bigint } | undefined> {
    if (!(await this.#client.layout(this.#logTable, this.#signal))) return undefined;
    const query = { columns: [{ family: family.name, qualifiers: [QUALIFIER] }] };
    for await (const rows of this.#client.get(this.#logTable, [this.#key(id)], query, this.#signal)) {
      const [[cell]] = cellsOf(rows);
      return { entry: this.#parse(cell), timestamp: cell.timestamp };
    }
    return undefined;
  }

  #parse({ row, value }: Cell): Entry {
    let entry: Entry | undefined;
    try {
      entry = JSON.parse(value.toString());
    } catch {
      // Reported below, without the parser's excerpt of the cell.
    }
    if (entry?.version === VERSION) return entry;
    const message = `Row ${row} of ${this.#logTable} is damaged, or from a newer Lading. Upgrade Lading, or delete the row.`;
    throw new LadingError('Permanent', message);
  }

  #write(family: Family, id: string, timestamp: bigint, entry: Entry): Promise<void> {
    const [name, qualifier, value] = [family.name, QUALIFIER, JSON.stringify(entry)].map((text) => Buffer.from(text));
    const cell = { row: this.#key(id), family: name, qualifier, timestamp, value };
    return this.#client.mutate(this.#logTable, packRows([[cell]]), this.#signal);
  }
}
