/** The work of a query or a `where` that reads rows. It runs in a process of its own: see `session-process.ts`. */
import { LadingError } from '../core/errors.ts';
import type { Loss } from '../core/fields.ts';
import type { Params } from '../core/params.ts';
import type { Schema } from '../data/types/types.ts';
import { formatTypeNotes, TYPE_NOTES_KEY } from '../formats/parquet/type-notes.ts';
import { WatchedQuery } from './casts/watched-query.ts';
import { Engine, type EngineOptions } from './engine.ts';
import { bindingError, runError, Traps } from './errors.ts';
import { twinIn } from './input-types.ts';
import { quoteText } from './quote.ts';
import { type ResultType, resultType } from './result-types.ts';

export interface SessionOptions extends EngineOptions {
  readonly params: Params;
  readonly allowLoss?: readonly Loss[] | undefined;
}

export interface CopyRequest {
  readonly query: string;
  /** The statements that define its tables, and the messages of the traps in them. */
  readonly views: readonly string[];
  readonly traps: readonly string[];
  /** The tables' columns, to suggest in place of a misspelt one. */
  readonly columns: readonly string[];
  readonly file: string;
  /** Whether the user wrote the query, so that a place in it is worth naming. */
  readonly showPlaces: boolean;
}

interface ResultColumn extends ResultType {
  readonly name: string;
}

export class Session {
  readonly #engine: Engine;
  readonly #options: SessionOptions;
  readonly #warn: (message: string) => void;
  readonly #conditions = new Map<string, WatchedQuery>();

  constructor(engine: Engine, options: SessionOptions, warn: (message: string) => void) {
    this.#engine = engine;
    this.#options = options;
    this.#warn = warn;
  }

  static async open(options: SessionOptions, warn: (message: string) => void): Promise<Session> {
    return new Session(await Engine.open(options), options, warn);
  }

  /** Runs the query into one Parquet file, and gives the result's schema and row count. */
  async copy(request: CopyRequest): Promise<{ schema: Schema; rows: number }> {
    const { query, views, file, showPlaces } = request;
    const { params } = this.#options;
    const traps = new Traps(request.traps);
    for (const view of views) {
      await this.#engine.run(view).catch((error) => {
        throw bindingError(error, []);
      });
    }
    const columns = await this.#describe(request, traps);
    const names = columns.map((_, i) => `c${i}`);
    const notes = formatTypeNotes(columns.map(({ type }) => ({ type, nanos: false })));
    const before = `COPY (SELECT ${columns.map(({ convert }, i) => `${convert(names[i])} AS ${names[i]}`).join(', ')} FROM (`;
    const after = `\n) AS result(${names.join(', ')})) TO ${quoteText(file)} (FORMAT parquet, COMPRESSION uncompressed,
      ROW_GROUP_SIZE 65536, WRITE_BLOOM_FILTER false, USE_TMP_FILE false,
      KV_METADATA {${quoteText(TYPE_NOTES_KEY)}: decode(from_hex('${Buffer.from(notes).toString('hex')}'))})`;
    try {
      const watched = await this.#watch(query, showPlaces);
      const [rows] = await watched.run(({ sql, setup }) => this.#engine.texts(before + sql + after, { params, setup }));
      return { schema: columns.map(({ name, type }) => ({ name, type })), rows: Number(rows) };
    } catch (error) {
      throw runError(error, traps, { text: query, offset: Buffer.byteLength(before) });
    }
  }

  /** The one column of integers that a query gives. It is planned again only when `types`, those of its table, change. */
  async integers({ query, types }: { readonly query: string; readonly types: string }): Promise<Int32Array> {
    const { params } = this.#options;
    try {
      const watched = this.#conditions.get(types + query) ?? (await this.#watch(query, false));
      this.#conditions.set(types + query, watched);
      const result = await watched.run(({ sql, setup }) => this.#engine.run(sql, { params, setup }));
      const [values = []] = await result.getColumns();
      return Int32Array.from(values as number[]);
    } catch (error) {
      throw runError(error, new Traps());
    }
  }

  close(): void {
    this.#engine.close();
  }

  #watch(query: string, showPlaces: boolean): Promise<WatchedQuery> {
    return WatchedQuery.open(this.#engine, query, { ...this.#options, showPlaces, warn: this.#warn });
  }

  async #describe({ query, columns }: CopyRequest, traps: Traps): Promise<ResultColumn[]> {
    const { params } = this.#options;
    const prefix = 'DESCRIBE ';
    try {
      // A subquery renames columns that share a name, so the names come from the query itself.
      const [described] = await (await this.#engine.run(`${prefix}${query}`, { params })).getColumns();
      const names = described.map(String);
      const twin = twinIn(names);
      if (twin !== undefined) {
        throw new LadingError(
          'Invalid',
          `The result has two columns named "${twin}". Rename one with AS, or leave it out.`,
        );
      }
      const empty = await this.#engine.run(`SELECT * FROM (${query}\n) LIMIT 0`, { params });
      return names.map((name, i) => ({ name, ...resultType(empty.columnType(i), name, traps) }));
    } catch (error) {
      throw bindingError(error, columns, { text: query, offset: prefix.length });
    }
  }
}
