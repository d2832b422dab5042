/**
 * A table beside each destination that remembers its commits through overwrites, merges and retention.
 * A writer adds `begin` rows, which hold its checkpoint, before it commits, and a `commit` row after.
 * One that is to write only a new table adds a `create` row before it makes that. Any row may be there twice.
 */
import { LadingError } from '../../../core/errors.ts';
import { digest } from '../../../system/digest.ts';
import type { Checkpoint } from '../../kit/contract.ts';
import type { KustoClient } from '../client/client.ts';
import { datatable, quoteName, quoteString } from '../kql/quote.ts';
import type { KustoColumn } from '../type-map.ts';
import { adminOf, columnList, createOwnTable, describeTable, dropExtents, keepForEver, listExtents } from './tables.ts';
import { OWN_PREFIX, taggedExtents, type Writer, writersOf } from './tags.ts';

export const LEDGER_COLUMNS: readonly KustoColumn[] = [
  { name: 'Event', type: 'string' },
  { name: 'Key', type: 'string' },
  { name: 'Writer', type: 'string' },
  { name: 'Guard', type: 'string' },
  { name: 'CheckpointId', type: 'string' },
  { name: 'Sequence', type: 'long' },
  { name: 'Part', type: 'long' },
  { name: 'Parts', type: 'long' },
  { name: 'Value', type: 'string' },
];

/** Under Kusto's limits on a string and on a command. */
const PART_LENGTH = 500_000;
/** A longer checkpoint gets extents of its own, which are dropped once a newer one is committed. */
const SHORT_LENGTH = 4096;

function cells(...values: readonly (string | number)[]): string[] {
  return values.map((value) => (typeof value === 'string' ? quoteString(value) : `long(${value})`));
}

function longTag(id: string): string {
  return `drop-by:${OWN_PREFIX}checkpoint:${id}:`;
}

export class Ledger {
  readonly name: string;
  readonly #client: KustoClient;
  readonly #table: string;

  constructor(client: KustoClient, table: string) {
    this.name = `lading_commits_${table.length <= 200 ? table : digest(table)}`;
    this.#client = client;
    this.#table = table;
  }

  async exists(): Promise<boolean> {
    return (await describeTable(this.#client, this.name)) !== undefined;
  }

  /** Comes before every first row, so an empty ledger may be one whose making was cut short. */
  async ensure(): Promise<void> {
    if ((await listExtents(this.#client, this.name))?.length) return;
    await createOwnTable(
      this.#client,
      this.name,
      LEDGER_COLUMNS,
      `Lading's record of commits to ${this.#table}, format 1.`,
    );
    await keepForEver(this.#client, this.name);
  }

  /** Forgets the commits to a table that has been dropped. The listing comes first, to spare a new table's rows. */
  async resetIfOrphaned(): Promise<void> {
    const stale = (await listExtents(this.#client, this.name)) ?? [];
    if (stale.length > 0 && (await describeTable(this.#client, this.#table)) === undefined) {
      await dropExtents(this.#client, this.name, stale);
    }
  }

  /** Writers with the same key, or the same `guard` unless it is empty, are rivals. */
  async begin({ key, name }: Writer, guard: string, checkpoint: Checkpoint | undefined): Promise<void> {
    const { id = '', sequence = 0, value = '' } = checkpoint ?? {};
    const parts = Math.max(1, Math.ceil(value.length / PART_LENGTH));
    const tags = value.length > SHORT_LENGTH ? [longTag(id) + sequence] : [];
    for (let part = 0; part < parts; part++) {
      const text = value.slice(part * PART_LENGTH, (part + 1) * PART_LENGTH);
      await this.#append(this.name, [cells('begin', key, name, guard, id, sequence, part, parts, text)], tags);
    }
  }

  /** `into` may be a staging table with the ledger's columns. */
  async recordCommits(writers: readonly Writer[], into = this.name): Promise<void> {
    const rows = writers.map(({ key, name }) => cells('commit', key, name, '', '', 0, 0, 0, ''));
    if (rows.length > 0) await this.#append(into, rows, []);
  }

  async noteCreating({ key, name }: Writer): Promise<void> {
    await this.ensure();
    await this.#append(this.name, [cells('create', key, name, '', '', 0, 0, 0, '')], []);
  }

  async has(event: 'commit' | 'create', key: string): Promise<boolean> {
    return (await this.writersOf(event, key)).length > 0;
  }

  async writersOf(event: 'commit' | 'create', key: string): Promise<string[]> {
    if (!(await this.exists())) return [];
    return (await this.#select(`Key == ${quoteString(key)} and Event == "${event}"`, 'Writer')).flat();
  }

  async rivalsOf({ key, name }: Writer, guard: string): Promise<string[]> {
    const same = `Key == ${quoteString(key)}${guard === '' ? '' : ` or Guard == ${quoteString(guard)}`}`;
    return [...new Set((await this.#select(same, 'Writer')).flat())].filter((rival) => rival !== name);
  }

  async readCheckpoint(id: string): Promise<Checkpoint | undefined> {
    // Tags first: they are removed only after their commit is in the ledger.
    const tagged = await taggedExtents(this.#client, this.#table);
    if (tagged === undefined || !(await this.exists())) return undefined;
    const ledger = quoteName(this.name);
    const unsettled = writersOf(tagged)
      .map(({ name }) => ` or Writer == ${quoteString(name)}`)
      .join('');
    const [newest] = await this.#client.lookUp(
      `${ledger}\n| where Event == "commit"${unsettled}\n| project Writer\n` +
        `| join kind=inner (${ledger} | where CheckpointId == ${quoteString(id)} | project Writer, Sequence) on Writer\n` +
        '| top 1 by Sequence desc\n| project Writer, Sequence',
    );
    if (newest === undefined) return undefined;
    const rows = await this.#select(`Writer == ${quoteString(newest[0])} and Event == "begin"`, 'Part, Parts, Value');
    const parts = new Map(rows.map(([part, , value]) => [Number(part), value]));
    if (parts.size !== Number(rows[0]?.[1])) {
      throw new LadingError(
        'Transient',
        `The checkpoint in ${this.name} is incomplete, or was replaced during the read.`,
      );
    }
    return { id, sequence: Number(newest[1]), value: Array.from(parts, (_, part) => parts.get(part)).join('') };
  }

  async dropOlderCheckpoints({ id, sequence }: Checkpoint): Promise<void> {
    const prefix = longTag(id);
    const long = (await listExtents(this.#client, this.name, `tags contains ${quoteString(prefix)}`)) ?? [];
    const older = long.filter(({ tags }) => tags.every((tag) => Number(tag.slice(prefix.length)) < sequence));
    await dropExtents(this.#client, this.name, older);
  }

  #select(where: string, columns: string): Promise<string[][]> {
    return this.#client.lookUp(`${quoteName(this.name)}\n| where ${where}\n| project ${columns}`);
  }

  async #append(table: string, rows: readonly string[][], tags: readonly string[]): Promise<void> {
    const properties = tags.length > 0 ? ` with (tags=${quoteString(JSON.stringify(tags))})` : '';
    await this.#client.command(
      `.append ${quoteName(table)}${properties} <| ${datatable(columnList(LEDGER_COLUMNS), rows)}`,
      adminOf(table),
    );
  }
}
