/**
 * The transactional commit. Kusto has no lock and no conditional move, so writers with one key fence each other:
 *
 * 1. Announce this writer in the ledger, then look for rivals there. Of any two, at least one sees the other.
 * 2. Drop the rivals' staging tables. From then on, each of them has either committed or never can.
 * 3. Look for the key, in the table's tags and then in the ledger.
 * 4. Move the staged extents, by id, in one transaction. Their tags bring the key along.
 */
import { toMs } from '../../../core/duration.ts';
import { hasCode, LadingError, messageOf } from '../../../core/errors.ts';
import { backoffMs, pause } from '../../../net/backoff.ts';
import { digest } from '../../../system/digest.ts';
import type { Outcome } from '../../kit/writes.ts';
import type { KustoClient } from '../client/client.ts';
import { poll } from '../client/operations.ts';
import { dropTable, stagingTables } from '../client/temporary.ts';
import { FORBIDDEN } from '../errors.ts';
import { quoteName } from '../kql/quote.ts';
import { Ledger } from './ledger.ts';
import { stagingLost } from './staging.ts';
import { countLooseRows, countRows, describeTable, dropTags, type Extent, listExtents, moveExtents } from './tables.ts';
import { existingTag, isOwnTag, taggedExtents, writersOf } from './tags.ts';
import { ensureTarget, isCommitted, type KustoWrite, outcomeSoFar, type WriteState } from './target.ts';

const MOVE_TRIES = 4;
/** How long a rival that goes first may take, before it is thought dead. */
const RIVAL_WAIT_MS = 20_000;

export class Commit {
  readonly #client: KustoClient;
  readonly #request: KustoWrite;
  readonly #state: WriteState;
  readonly #extentIds: ReadonlySet<string>;
  readonly #table: string;
  readonly #ledger: Ledger;
  #rivals: readonly string[] = [];

  constructor(client: KustoClient, request: KustoWrite, state: WriteState, extentIds: readonly string[]) {
    this.#client = client;
    this.#request = request;
    this.#state = state;
    this.#extentIds = new Set(extentIds);
    this.#table = request.options.table;
    this.#ledger = new Ledger(client, this.#table);
  }

  async run(): Promise<Outcome> {
    if (await this.#isStaged()) {
      await ensureTarget(this.#client, this.#request, this.#state);
      await this.#fence();
    }
    const outcome = await this.#move();
    try {
      // A merge or a twin attempt may replace an extent between the listing and the removal of its tags.
      await this.#settle().catch(() => this.#settle());
    } catch (error) {
      this.#request.context.warn(`The write is committed, and the next one will remove its tags. ${messageOf(error)}`);
    }
    return outcome;
  }

  /** The extents that this commit is to move. Undefined unless all are there, with the right number of rows. */
  async #staged(): Promise<Extent[] | undefined> {
    const { rows } = this.#request;
    const all = await listExtents(this.#client, this.#state.writer);
    if (rows === 0) return all?.length ? all : undefined;
    const own = all?.filter(({ id }) => this.#extentIds.has(id));
    return own !== undefined && countRows(own) === rows ? own : undefined;
  }

  async #isStaged(): Promise<boolean> {
    return (await this.#staged()) !== undefined;
  }

  /** Defined once there is nothing left to do, through this writer or another. */
  async #outcome(): Promise<Outcome | undefined> {
    const { options, context } = this.#request;
    const before = await outcomeSoFar(this.#client, this.#request);
    const tag = before ? undefined : await existingTag(this.#client, options);
    if (tag === undefined) return before;
    // The tag may be this write's own, brought by a twin attempt since the first look.
    const after = await outcomeSoFar(this.#client, this.#request);
    if (!after) context.warn(`Skipped the write: another gave table ${this.#table} the tag ${tag} in the meantime.`);
    return after ?? 'ignored';
  }

  /** Waits a while for one of these writers to commit, as long as any still can. */
  async #awaitRivals(rivals: readonly string[]): Promise<void> {
    const { options, commitKey } = this.#request;
    await poll(RIVAL_WAIT_MS, this.#client.signal, async () => {
      const alive = await Promise.all(rivals.map((rival) => describeTable(this.#client, rival)));
      if (!alive.some(Boolean) || (await isCommitted(this.#client, this.#table, commitKey))) return true;
      return existingTag(this.#client, options);
    });
  }

  async #fence(): Promise<void> {
    const { options, commitKey, checkpoint } = this.#request;
    const self = { key: commitKey, name: this.#state.writer };
    const guard = options.ingestIfNotExists.length === 0 ? '' : digest(options.ingestIfNotExists.toSorted());
    await this.#ledger.ensure();
    await this.#ledger.begin(self, guard, checkpoint);
    this.#rivals = await this.#ledger.rivalsOf(self, guard);
    if (this.#rivals.length === 0) return;
    // Two that dropped each other would both start again, so the lower name goes first.
    await this.#awaitRivals(this.#rivals.filter((rival) => rival < self.name));
    if (!(await this.#isStaged())) return;
    for (const { table } of await stagingTables(this.#client, ['temp', 'kept'])) {
      if (this.#rivals.includes(table)) await dropTable(this.#client, table);
    }
  }

  /** Returns only when the destination shows the commit: the reply to a move proves nothing either way. */
  async #move(): Promise<Outcome> {
    let failure: unknown = new LadingError(
      'Transient',
      `${this.#client.place} did not move the staged rows to ${this.#table}.`,
    );
    let replaced: readonly Extent[] = [];
    for (let tries = 0; ; tries++) {
      // Both listings come before the check, so whatever a twin or a newer write does after it makes them stale and void.
      const staged = await this.#staged();
      const present =
        staged !== undefined && this.#looksAtContents() ? await listExtents(this.#client, this.#table) : [];
      if (staged === undefined) await this.#awaitRivals(this.#rivals);
      const outcome = await this.#outcome();
      if (outcome) return outcome;
      if (staged === undefined) throw stagingLost(this.#state.writer);
      if (present === undefined) throw new LadingError('Restart', `Table ${this.#table} was dropped during the write.`);
      if (tries === MOVE_TRIES) {
        const ids = new Set(present.map(({ id }) => id));
        if (replaced.every(({ id }) => ids.has(id))) throw failure;
        throw new LadingError('Transient', `The extents of ${this.#table} kept changing during the overwrite.`);
      }
      if (!(await this.#modeAllows(present))) return 'ignored';
      if (tries > 0) await pause(backoffMs(tries), this.#client.signal);
      replaced = this.#request.options.mode === 'overwrite' ? present : [];
      try {
        await this.#moveOnce(staged, replaced);
      } catch (error) {
        if (!(error instanceof LadingError) || hasCode(error, FORBIDDEN)) throw error;
        failure = error;
      }
    }
  }

  #looksAtContents(): boolean {
    return this.#request.options.mode !== 'append';
  }

  async #modeAllows(present: readonly Extent[]): Promise<boolean> {
    const { options, context } = this.#request;
    const loose = this.#looksAtContents() ? await countLooseRows(this.#client, this.#table, present) : 0;
    if (options.mode === 'overwrite' && loose > 0) {
      const cause = `Table ${this.#table} has ${loose} streamed rows that are in no extent yet, which an overwrite would leave.`;
      throw new LadingError(
        'Transient',
        `${cause} Try later, or first run: .clear table ${quoteName(this.#table)} data`,
      );
    }
    if (present.length + loose === 0 || options.mode === 'overwrite') return true;
    // The table was missing when the write began.
    const message = `Table ${this.#table} exists: another write made it in the meantime.`;
    if (options.mode === 'errorIfExists') throw new LadingError('Permanent', message);
    context.warn(`Skipped the write. ${message}`);
    return false;
  }

  async #moveOnce(extents: readonly Extent[], replacing: readonly Extent[]): Promise<void> {
    const { options, rows } = this.#request;
    const { setNewIngestionTime } = options;
    const move = {
      from: this.#state.writer,
      to: this.#table,
      setNewIngestionTime,
      timeLimitMs: toMs(options.timeLimit),
    };
    // The tags that go with the old rows may be all that stops a late attempt of their write.
    await this.#ledger.recordCommits(writersOf(replacing));
    if (rows > 0) return moveExtents(this.#client, { ...move, extents, replacing });
    if (replacing.length > 0) await moveExtents(this.#client, { ...move, extents: [], replacing });
    await moveExtents(this.#client, { ...move, to: this.#ledger.name, extents, replacing: [] });
  }

  /** Copies the commits that the table's tags prove to the ledger, whoever made them, and removes those tags. */
  async #settle(): Promise<void> {
    const { checkpoint, commitKey } = this.#request;
    const tagged = ((await taggedExtents(this.#client, this.#table)) ?? [])
      .map((extent) => ({ ...extent, tags: extent.tags.filter(isOwnTag) }))
      .filter(({ tags }) => tags.length > 0);
    const writers = writersOf(tagged);
    await this.#ledger.recordCommits(writers);
    if (tagged.length > 0) await dropTags(this.#client, this.#table, tagged);
    if (checkpoint === undefined) return;
    // A write that was skipped has no commit, so the older checkpoint still counts.
    if (writers.some(({ key }) => key === commitKey) || (await this.#ledger.has('commit', commitKey)))
      await this.#ledger.dropOlderCheckpoints(checkpoint);
  }
}
