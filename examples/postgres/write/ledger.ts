/**
 * The table `lading_commits` has a row for each write, added in the transaction that adds the write's rows. It names the
 * destination as a `regclass`, which follows a rename and a dump, and is another once the table is dropped and made anew.
 */
import type { Checkpoint, KeyRequest } from 'lading/connector';
import type { Session } from '../client/session.js';
import { quoteName, quoteTable } from '../client/tables.js';
import type { Connection, WriteOptions } from '../options.js';

type Write = KeyRequest<WriteOptions, Connection>;

/** Until the transaction ends. */
export async function lockName(session: Session, name: string): Promise<void> {
  await session.rows('select pg_advisory_xact_lock(hashtextextended($1, 0))', `lading ${name}`);
}

export class Ledger {
  readonly #session: Session;
  readonly #name: string;
  readonly #destination: string;

  constructor(session: Session, { connection, options }: Pick<Write, 'connection' | 'options'>) {
    this.#session = session;
    this.#name = `${quoteName(connection.workSchema)}.lading_commits`;
    this.#destination = quoteTable(options.table);
  }

  /** The id of the step that committed the key, if one has. */
  async committer(commitKey: string): Promise<string | undefined> {
    return (await this.#find('step_id', 'commit_key = $2', commitKey))?.[0] ?? undefined;
  }

  async checkpoint(id: string): Promise<Checkpoint | undefined> {
    const row = await this.#find('sequence, checkpoint', 'checkpoint_id = $2 order by sequence desc limit 1', id);
    return row && { id, sequence: Number(row[0]), value: `${row[1]}` };
  }

  /** In a transaction of its own, since all destinations share the ledger. */
  async create(): Promise<void> {
    if (await this.#exists()) return;
    await this.#session.run('begin');
    await lockName(this.#session, this.#name);
    await this.#session.run(`
      create table if not exists ${this.#name} (
        destination regclass, commit_key text, step_id text not null, committed_at timestamptz not null default now(),
        checkpoint_id text, sequence bigint, checkpoint text, primary key (destination, commit_key));
      commit`);
  }

  /** Keys are kept for good. Only the latest checkpoint keeps its value, which may be large. */
  async record({ commitKey, checkpoint, context }: Write): Promise<void> {
    const { id = null, sequence = null, value = null } = checkpoint ?? {};
    await this.#session.run(
      `with older as (
         update ${this.#name} set checkpoint = null
         where destination = to_regclass($1) and checkpoint_id = $4 and sequence < $5 and checkpoint is not null)
       insert into ${this.#name} (destination, commit_key, step_id, checkpoint_id, sequence, checkpoint)
       values (to_regclass($1), $2, $3, $4, $5, $6)`,
      ...[this.#destination, commitKey, context.id, id, sequence, value],
    );
  }

  async #exists(): Promise<boolean> {
    return (await this.#session.rows('select to_regclass($1)', this.#name))[0][0] !== null;
  }

  async #find(columns: string, condition: string, value: string): Promise<(string | null)[] | undefined> {
    if (!(await this.#exists())) return undefined;
    const query = `select ${columns} from ${this.#name} where destination = to_regclass($1) and ${condition}`;
    return (await this.#session.rows(query, this.#destination, value))[0];
  }
}
