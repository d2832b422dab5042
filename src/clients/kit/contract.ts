/**
 * What a connector implements. Each call may run in another thread, process or machine than the one before, may be
 * repeated, and may still be running when its retry starts. So calls share nothing but their JSON results, which are
 * kept in staging and never reach Temporal's history.
 */

import type { Loss } from '../../core/fields.ts';
import type { Json } from '../../core/json.ts';
import type { Params } from '../../core/params.ts';
import type { Predicate } from '../../data/predicate/tree.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { Store } from '../../storage/store.ts';

/** What any use of a connector is given. */
export interface Context {
  /** Aborts on cancellation, time-out and shutdown. Pass it to all I/O. */
  readonly signal: AbortSignal;
  /** Opens an address from the configuration or from a server, with the configured credentials. */
  openStore(address: string): Promise<Store>;
  /** Tells the user something that does not stop the step. It reaches history, so it holds no row or secret. */
  warn(message: string): void;
}

export interface StepContext extends Context {
  /**
   * Names this step of this run and batch: 32 lower-case hex digits, of which the first 16 name the run. Put it in the
   * name of everything temporary, so that `cleanUp` and the sweeper find it with nothing else to go on.
   */
  readonly id: string;
  /** Lower-case hex that no other call or attempt has. Put it in the name of each file that this call writes. */
  readonly attempt: string;
  /** When the step began. The same for every attempt, and rising from batch to batch. */
  readonly startedAtMs: number;
  readonly params: Params;
  readonly allowLoss: readonly Loss[];
  /** The worker's `sql.memoryLimit`, which also bounds a `where`. */
  readonly sqlMemoryBytes?: number | undefined;
  /** The step's own folder in the pipeline's staging. It is removed with the run. */
  readonly scratch: Store;
  /** A folder that the steps of this run, or of this batch of a stream, share. It is removed with the run. */
  readonly runScratch?: Store | undefined;
  /** In a stream: the `spool` that `follow` and `receive` are given. */
  readonly spool?: Store | undefined;
  /** A folder on this machine for this call alone, made on first use and removed after the call. */
  tempFolder(): Promise<string>;
  /** Opens an address from the pipeline: relative to its folder, and refused outside the worker's roots. */
  openUserPath(address: string): Promise<Store>;
  /** Change nothing outside `scratch`: plan a read that is only sampled, and only check a write. */
  readonly dryRun: boolean;
}

export interface Request<Options, Connection> {
  /** Parsed by the step's schema. `{{name}}` is filled in, except in the step's `rawKeys` and `pathKeys`. */
  readonly options: Options;
  readonly connection: Connection;
  readonly context: StepContext;
}

/** What a step wants of a source. */
export interface Selection {
  /** The columns that are wanted or that `where` needs, in the source's order. Never empty. */
  readonly schema: Schema;
  readonly predicate: Predicate;
}

export interface ReadPlan<State, Split> {
  readonly state: State;
  /** Each is read by one call, and retried alone. May be empty. */
  readonly splits: readonly Split[];
  /** One line for `--dry-run` on how it will read and what is pushed down. */
  readonly summary: string;
  /** Call `keepAlive` this often until the last split is read. */
  readonly keepAliveMs?: number;
}

/** Where a stream stands in a source that it follows with no `incremental` key. */
export interface Following {
  /** What `follow` last returned for the batch that the destination has committed. Undefined at the start. */
  readonly position: Json | undefined;
  /** A folder in staging that lasts from run to run, for this step of this pipeline. */
  readonly spool: Store;
  /** Names the destination, one of `readers` that each follow at their own pace. */
  readonly reader: string;
  readonly readers: number;
}

export interface Source<Options = unknown, Connection = unknown, State = unknown, Split = unknown> {
  /** Calls `select` once with the source's whole schema, and plans to read what it answers. */
  begin(
    request: Request<Options, Connection>,
    select: (schema: Schema) => Promise<Selection>,
  ): Promise<ReadPlan<State, Split>>;
  /** Batches in `selection.schema`, with at least the rows that match `selection.predicate`. */
  read(request: Request<Options, Connection>, selection: Selection, state: State, split: Split): AsyncIterable<Batch>;
  /** For streams: the options that read just what is new, and the position after it. Undefined if nothing is. */
  follow?(
    request: Request<Options, Connection>,
    following: Following,
  ): Promise<{ readonly options: Options; readonly position: Json } | undefined>;
  /** For a source that cannot replay: runs beside a stream until it is aborted, and keeps what arrives in `spool`. */
  receive?(request: Request<Options, Connection>, spool: Store): Promise<void>;
  /** Renews a snapshot. Throws `Restart` if it has expired. */
  keepAlive?(request: Request<Options, Connection>, state: State): Promise<void>;
  /** Runs after every outcome. `state` is missing if no plan was returned, though an attempt may have left things. */
  cleanUp?(request: Request<Options, Connection>, state: State | undefined): Promise<void>;
}

/** How far an incremental load has come. The destination keeps it, and commits it with the data. */
export interface Checkpoint {
  /** 32 hex digits, for the pipeline, step and destination. */
  readonly id: string;
  /** Rises by one with each commit. The highest committed one counts; older ones may be dropped. */
  readonly sequence: number;
  /** Opaque base64url text. Usually short, but up to 8 MiB. */
  readonly value: string;
}

export interface KeyRequest<Options, Connection> extends Request<Options, Connection> {
  /**
   * 32 hex digits, recorded in the destination with the data. Of all commits with one key, exactly one takes effect.
   * Two runs that start from one checkpoint have the same key, though their `context.id` and rows differ.
   */
  readonly commitKey: string;
  readonly checkpoint?: Checkpoint | undefined;
}

/** Whose commit is asked about. All the attempts with one `context.id` are one step. */
export type Committer = 'anyStep' | 'thisStep';

export interface WriteRequest<Options, Connection> extends KeyRequest<Options, Connection> {
  readonly schema: Schema;
  readonly rows: number;
  /**
   * For each column with times in it at any depth: the unit in which a 64-bit count holds all its values exactly, or
   * `none`. Formats that lack wide timestamps need it before the first row.
   */
  readonly timeUnits: Readonly<Record<string, 'micros' | 'nanos' | 'none'>>;
}

/** One of the splits that a write's rows are staged in, in parallel. */
export interface WriteSplit {
  readonly index: number;
  readonly count: number;
  /** How many rows come before this split, so that an error can name the row. */
  readonly firstRow: number;
  readonly rows: number;
  /** May be iterated more than once. */
  readonly batches: AsyncIterable<Batch>;
}

export type WritePlan<State> =
  /** `committed`: the key is already in the destination. `ignored`: the mode or an option says to write nothing. */
  | { readonly outcome: 'committed' | 'ignored'; readonly summary: string }
  | {
      readonly outcome: 'write';
      readonly state: State;
      /** One line for `--dry-run` on what will be written. */
      readonly summary: string;
      /** Stage all the rows as one split, as for a single file. */
      readonly singleSplit?: boolean;
      /** Each split makes a file for each value of these columns, so rows with many values are cut into fewer splits. */
      readonly partitionBy?: readonly string[];
      /** Call `keepAlive` this often until the commit. */
      readonly keepAliveMs?: number;
    };

export interface Staged<Receipt> {
  /** Counted as they were written. The write fails before its commit if the total is not the dataset's. */
  readonly rows: number;
  readonly receipt: Receipt;
}

export interface WriteResult {
  /** `committed`: an earlier write had the same key. `ignored`: the mode said to write nothing. */
  readonly outcome: 'written' | 'committed' | 'ignored';
  readonly rows: number;
}

export interface Sink<Options = unknown, Connection = unknown, State = unknown, Receipt = unknown> {
  /**
   * Whether the destination has the key. It changes nothing. It is false for a destination that does not exist, and
   * throws whenever it cannot look, since a caller may delete rows on the strength of a "no".
   */
  isCommitted(request: KeyRequest<Options, Connection>, by: Committer): Promise<boolean>;
  /**
   * For a destination that drops old keys: the time before which the key of a commit may be gone, once `upcoming` more
   * commits are made. Undefined if none can be.
   */
  keysKeptSince?(request: Request<Options, Connection>, upcoming: number): Promise<number | undefined>;
  /** Looks for the commit key first, then checks the mode and schema. What readers see does not change. */
  begin(request: WriteRequest<Options, Connection>): Promise<WritePlan<State>>;
  /** For a sink whose `stage` is visible: runs on every split before any is staged, and throws for a bad value. */
  check?(request: WriteRequest<Options, Connection>, state: State, split: WriteSplit): Promise<void>;
  /** Not called for an empty dataset. Only the receipts given to `commit` count: other attempts' output never shows. */
  stage(request: WriteRequest<Options, Connection>, state: State, split: WriteSplit): Promise<Staged<Receipt>>;
  /**
   * Makes the write visible, once. A repeat, a racing twin or an attempt that wakes after a newer write changes nothing.
   * It says what this step wrote, through this attempt or an earlier one: no rows, if another step's commit came first.
   */
  commit(request: WriteRequest<Options, Connection>, state: State, receipts: readonly Receipt[]): Promise<WriteResult>;
  /** Renews a transaction. Throws `Restart` if it has expired. */
  keepAlive?(request: WriteRequest<Options, Connection>, state: State): Promise<void>;
  /** Runs after every outcome. `state` is missing if no plan was returned, though an attempt may have left things. */
  cleanUp(request: WriteRequest<Options, Connection>, state: State | undefined): Promise<void>;
  /** Names the destination, with no secret, the same for every spelling of its options. Does no I/O on it. */
  destination(request: Request<Options, Connection>): string | Promise<string>;
  /** Tells two servers apart, where `destination` does not. It is only compared, and never shown or stored. */
  server?(connection: Connection): string;
  /** The committed checkpoint with the highest sequence. Undefined if there is none, or no destination yet. */
  readCheckpoint(request: Request<Options, Connection>, id: string): Promise<Checkpoint | undefined>;
}

/** A step that moves no rows, such as a statement. A dry run does not call it. */
export interface Command<Options = unknown, Connection = unknown> {
  /** If false, it runs again only after a `Transient` error, and never after a crash or an unknown outcome. */
  repeatable(options: Options): boolean;
  /** `value` reaches history, so it is small and holds names and counts only. */
  run(request: Request<Options, Connection>): Promise<{ readonly rows?: number; readonly value?: Json }>;
}

/** Something temporary that Lading made in another system. */
export interface Leftover {
  /** The `StepContext.id` in its name. */
  readonly id: string;
  readonly description: string;
  remove(): Promise<void>;
}

/** What the commands do with a connection, outside any run. */
export interface Admin<Connection = unknown> {
  /** `lading check`: yields a line for each thing proved, and throws at the first that fails. */
  check(connection: Connection, context: Context): AsyncIterable<string>;
  /** `lading sweep`: lists only what Lading made. The caller decides whose run is over. */
  leftovers(connection: Connection, context: Context): AsyncIterable<Leftover>;
}
