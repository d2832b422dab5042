/**
 * Runs a query, and warns of each cast that changes a value without having been asked to.
 *
 * Most queries have no cast that could, and run as they were written. In the others, each such cast gets a guard that
 * fails on a value that would change. The warning is then given, and the query runs again without that guard.
 */
import { messageOf } from '../../core/errors.ts';
import type { Loss } from '../../core/fields.ts';
import type { Params } from '../../core/params.ts';
import { type Node, parseSelect } from '../ast.ts';
import type { Engine, Statement } from '../engine.ts';
import { placeIn } from '../errors.ts';
import { examineCasts, type Guard, type Suspect } from './guards.ts';
import { type Rewritten, rewrite, sprungGuard } from './rewrite.ts';

export interface WatchOptions {
  readonly params: Params;
  /** Undefined where the user has no way to allow one. */
  readonly allowLoss?: readonly Loss[] | undefined;
  /** Whether a place in the query means anything to the user. */
  readonly showPlaces: boolean;
  warn(message: string): void;
}

/** Each costs a run of the query, up to the row that shows it. */
const MOST_FINDINGS = 4;

export class WatchedQuery {
  readonly #engine: Engine;
  readonly #query: string;
  readonly #root: Node;
  readonly #options: WatchOptions;
  #guards: readonly Guard[] = [];
  #rewritten: Rewritten | undefined;
  #findings = 0;

  private constructor(engine: Engine, query: string, root: Node, options: WatchOptions) {
    this.#engine = engine;
    this.#query = query;
    this.#root = root;
    this.#options = options;
  }

  static async open(engine: Engine, query: string, options: WatchOptions): Promise<WatchedQuery> {
    const root = await parseSelect(query);
    const watched = new WatchedQuery(engine, query, root, options);
    const found = await examineCasts(engine, query, root, options);
    if (!found) options.warn('DuckDB gives no plan for this SQL, so the casts that it adds were not checked.');
    for (const suspect of found?.changed ?? []) watched.#tell(suspect, true);
    watched.#guards = found?.guards ?? [];
    watched.#drop(({ cast }) => cast.operands.length === 0, false);
    return watched;
  }

  /** Calls `execute` once or more, and gives what it gave last. A failure is always that of the query as written. */
  async run<T>(execute: (statement: Statement) => Promise<T>): Promise<T> {
    const asWritten = (): Promise<T> => execute({ sql: this.#query });
    while (this.#guards.length > 0) {
      try {
        this.#rewritten ??= await this.#rewrite();
        const result = await execute(this.#rewritten);
        if (this.#rewritten.isFaithful) return result;
        this.#drop(({ cast }) => cast.constant !== undefined, false);
        break;
      } catch (error) {
        const sprung = sprungGuard(messageOf(error));
        const guard = sprung && this.#guards[sprung.index];
        if (!guard) {
          const result = await asWritten();
          this.#drop(() => true, false);
          return result;
        }
        this.#drop((other) => other === guard, sprung.isChanged);
        if (++this.#findings >= MOST_FINDINGS) this.#drop(({ cast }) => cast.constant === undefined, false);
      }
    }
    return asWritten();
  }

  async #rewrite(): Promise<Rewritten> {
    const rewritten = await rewrite(this.#root, this.#guards);
    const types = async ({ sql, setup }: Statement): Promise<string> => {
      const described = await this.#engine.run(`DESCRIBE ${sql}`, { params: this.#options.params, setup });
      return JSON.stringify((await described.getColumns())[1]);
    };
    if ((await types(rewritten)) !== (await types({ sql: this.#query }))) throw new TypeError('A guard changed a type');
    return rewritten;
  }

  #drop(isDropped: (guard: Guard) => boolean, isSure: boolean): void {
    const dropped = this.#guards.filter(isDropped);
    if (dropped.length === 0) return;
    for (const guard of dropped) this.#tell(guard, isSure);
    this.#guards = this.#guards.filter((guard) => !dropped.includes(guard));
    this.#rewritten = undefined;
  }

  #tell({ cast, risk }: Suspect, isSure: boolean): void {
    const { allowLoss, showPlaces, warn } = this.#options;
    if (allowLoss?.includes(risk.loss)) return;
    const [operand] = cast.origin === 'average' && cast.operands.length > 1 ? [] : cast.operands;
    const column = operand?.column_names?.at(-1) ?? cast.column;
    const at = operand?.query_location;
    const place = showPlaces && typeof at === 'number' ? placeIn(this.#query, at) : '';
    const what = column ? `"${column}"` : cast.constant === undefined ? 'an expression' : 'a constant';
    const verb = cast.origin === 'average' ? 'averages' : 'converts';
    const types = cast.origin === 'average' ? `of type ${risk.from} as ${risk.to}` : `from ${risk.from} to ${risk.to}`;
    const effect = isSure ? 'which changed a value' : 'which may change values';
    const fix = cast.origin === 'average' ? 'Take sum() and count(), which are exact' : risk.fix;
    const allow = allowLoss ? ` To accept the loss, add "allowLoss: [${risk.loss}]".` : '';
    warn(`DuckDB ${verb} ${what}${place} ${types}, ${effect}. ${fix}.${allow}`);
  }
}
