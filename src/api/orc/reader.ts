/** The reader as users see it: paths or bytes in, `where` as SQL, and Arrow out. */
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import type { RecordBatch } from 'apache-arrow';
import { LadingError, located } from '../../core/errors.ts';
import { toParams } from '../../core/param-values.ts';
import { toArrow } from '../../data/arrow/index.ts';
import { weaken } from '../../data/predicate/tree.ts';
import {
  containsType,
  FITS_BOTH,
  isTime,
  joinFits,
  type TimeUnits,
  timeFit,
  unitOf,
} from '../../data/time/time-units.ts';
import { formatType } from '../../data/types/type-text.ts';
import { requireField, type Schema } from '../../data/types/types.ts';
import { batchOf } from '../../data/values/values.ts';
import { project } from '../../data/vectors/select.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import {
  type Compression,
  type OpenOptions,
  type OrcFile,
  openOrc as openFile,
  type StripeInfo,
} from '../../formats/orc/index.ts';
import { LocalStore } from '../../storage/local-store.ts';
import { type ByteSource, byteSource, NOT_FOUND } from '../../storage/store.ts';

/** A local path, a `file:` URL, the bytes of a whole file, or random access to one. */
export type OrcInput = string | URL | Uint8Array | ByteSource;

export interface ReadOptions {
  /** Default: all. Only these are fetched and decoded. */
  readonly columns?: readonly string[] | undefined;
  /** A condition in DuckDB's SQL. Exactly the matching rows come out. */
  readonly where?: string | undefined;
  /** The values of `$name` in `where`. */
  readonly params?: Parameters<typeof toParams>[0] | undefined;
  /** Positions in `stripes`, to share a file between readers. Default: all. */
  readonly stripes?: readonly number[] | undefined;
  /** String columns to read as binary, for those that are not UTF-8. */
  readonly binary?: readonly string[] | undefined;
  /** Keep the file's dictionaries, which is faster, but a column's type may then differ between batches. Default false. */
  readonly dictionaries?: boolean | undefined;
  /** The Arrow unit of each column's times. Default: the first that is exact, which takes a pass over the column. */
  readonly timeUnits?: TimeUnits | undefined;
}

async function sourceOf(input: OrcInput): Promise<ByteSource> {
  if (input instanceof Uint8Array) {
    return { name: 'The ORC bytes', size: input.length, read: async (at, length) => input.subarray(at, at + length) };
  }
  if (typeof input !== 'string' && !(input instanceof URL)) {
    if (typeof input?.read === 'function' && Number.isSafeInteger(input.size)) return input;
    throw new LadingError('Invalid', 'An ORC file is given as a path, a Uint8Array or { name, size, read }.');
  }
  const store = new LocalStore(input instanceof URL ? fileURLToPath(input) : input);
  const entry = await store.stat('');
  if (entry?.kind === 'file') return byteSource(store, '', entry.size);
  throw new LadingError('Invalid', `There is no file ${store.address()}.`, { code: NOT_FOUND });
}

/** An open ORC file. It holds no handle, so there is nothing to close. */
export class OrcReader {
  /** Each column's type as Hive writes it, such as `decimal(18,2)`. */
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly rows: number;
  readonly stripes: readonly StripeInfo[];
  readonly compression: Compression;
  readonly metadata: ReadonlyMap<string, Uint8Array>;
  readonly #file: OrcFile;
  readonly #name: string;

  constructor(file: OrcFile, name: string) {
    this.#file = file;
    this.#name = name;
    this.columns = file.schema.map(({ name, type }) => ({ name, type: formatType(type) }));
    this.rows = file.rows;
    this.stripes = file.stripes;
    this.compression = file.compression;
    this.metadata = file.metadata;
  }

  /** The rows in the file's order. If there are none, one empty batch gives the schema. */
  async *read(options: ReadOptions = {}): AsyncIterable<RecordBatch> {
    const { columns, binary = [], dictionaries } = options;
    const asBinary = binary.map((name) => requireField(this.#file.schema, name));
    const all: Schema = this.#file.schema.map((field, i) =>
      asBinary.includes(i) && field.type.kind === 'string' ? { ...field, type: { kind: 'binary' } } : field,
    );
    const schema = columns?.map((name) => all[requireField(all, name)]) ?? all;
    const timeUnits = { ...(await this.#exactUnits(schema, all, options)), ...options.timeUnits };
    const convert = (batch: Batch): RecordBatch => {
      try {
        return toArrow(batch, { timeUnits, dictionaries });
      } catch (error) {
        throw located(this.#name, error);
      }
    };
    let empty = true;
    for await (const batch of this.#batches(schema, all, options)) {
      empty = false;
      yield convert(batch);
    }
    if (empty) yield convert(batchOf(schema, []));
  }

  async *#batches(schema: Schema, all: Schema, { where, params = {}, stripes }: ReadOptions): AsyncIterable<Batch> {
    if (where === undefined) return yield* this.#file.read({ schema, stripes });
    const { applyFilter, parseWhere } = await import('../../sql/where/index.ts');
    const values = toParams(params);
    const filter = await parseWhere(where, all, values);
    const needed = all.filter((field) => schema.includes(field) || filter.columns.includes(field.name));
    const tempFolder = async (): Promise<string> => tmpdir();
    // The file would take the literal for a column that is read as binary to be text.
    const predicate = weaken(filter.predicate, ({ column }) =>
      this.#file.schema.includes(all[requireField(all, column)]),
    );
    const candidates = this.#file.read({ schema: needed, stripes, predicate });
    for await (const batch of applyFilter(candidates, filter, { params: values, tempFolder }))
      yield project(batch, schema);
  }

  /** All batches must share one Arrow schema, so the units are settled before the first. */
  async #exactUnits(schema: Schema, all: Schema, options: ReadOptions): Promise<TimeUnits> {
    const open = schema.filter(
      ({ name, type }) => containsType(type, isTime) && !Object.hasOwn(options.timeUnits ?? {}, name),
    );
    if (open.length === 0) return {};
    let fits = open.map(() => FITS_BOTH);
    for await (const { columns } of this.#batches(open, all, options)) {
      fits = fits.map((fit, i) => joinFits(fit, timeFit(columns[i])));
    }
    return Object.fromEntries(open.map(({ name }, i) => [name, unitOf(fits[i])]));
  }
}

/** Reads only the file's footer. */
export async function openOrc(input: OrcInput, options?: OpenOptions): Promise<OrcReader> {
  const source = await sourceOf(input);
  return new OrcReader(await openFile(source, options), source.name);
}
