import { LadingError, located } from '../../../core/errors.ts';
import type { Predicate } from '../../../data/predicate/tree.ts';
import { fieldsOf, type Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import type { ByteSource } from '../../../storage/store.ts';
import type { Compression } from '../../compression/codecs.ts';
import type { Column } from '../columns.ts';
import { rowsPerBatch } from './batch-size.ts';
import { Cursor } from './cursor.ts';
import { Pushdown } from './pushdown.ts';
import { selectFields } from './selection.ts';
import { Stripe } from './stripe.ts';
import { type OpenOptions, readTail, type StripeInfo, type Tail } from './tail.ts';

export interface OrcReadOptions {
  /** Positions in `stripes`. Default: all. */
  readonly stripes?: readonly number[] | undefined;
  /** Picks columns, and fields of structs, by name. They keep the file's types, but a string may be had as binary. */
  readonly schema?: Schema | undefined;
  /** Rows that cannot match may be left out. A test of a column that the file lacks counts as true. */
  readonly predicate?: Predicate | undefined;
  /** The top-level struct that holds the predicate's columns. Default: they are top-level columns. */
  readonly predicateIn?: string | undefined;
  /** Leave out only whole row groups, so that row `i` of a batch is row `firstRow + i` of the file. */
  readonly contiguous?: boolean | undefined;
}

export interface OrcBatch extends Batch {
  /** The position in the file of the batch's first row, from 0. */
  readonly firstRow: number;
}

interface Scan {
  readonly root: Column;
  readonly pushdown: Pushdown | undefined;
  /** Set if single rows are to be dropped. */
  readonly rowTest: Pushdown | undefined;
}

/** An open file. It holds no handle, and any number of reads may run at once. */
export class OrcFile {
  readonly schema: Schema;
  readonly rows: number;
  readonly stripes: readonly StripeInfo[];
  readonly compression: Compression;
  readonly metadata: ReadonlyMap<string, Uint8Array>;
  readonly #name: string;
  readonly #tail: Tail;

  constructor(name: string, tail: Tail) {
    this.#name = name;
    this.#tail = tail;
    this.schema = fieldsOf(tail.root.type);
    this.rows = tail.footer.rows ?? 0;
    this.stripes = tail.stripes.map(({ firstRow, rows, offset, bytes }) => ({ firstRow, rows, offset, bytes }));
    this.compression = tail.compression;
    this.metadata = new Map(tail.footer.metadata.map(({ name = '', value = [] }) => [name, Uint8Array.from(value)]));
  }

  /** The stripes whose statistics do not rule out a match. */
  async matchingStripes(predicate: Predicate, predicateIn?: string): Promise<number[]> {
    try {
      return await new Pushdown(this.#tail, predicate, predicateIn).matchingStripes([...this.stripes.keys()]);
    } catch (error) {
      throw located(this.#name, error);
    }
  }

  async *read(options: OrcReadOptions = {}): AsyncIterable<OrcBatch> {
    const { stripes = [...this.stripes.keys()], schema = this.schema, predicate, predicateIn, contiguous } = options;
    let place = this.#name;
    try {
      const stray = stripes.find((index) => this.stripes[index] === undefined);
      if (stray !== undefined) {
        throw new LadingError('Invalid', `There is no stripe ${stray}. The file has ${this.stripes.length}, from 0.`);
      }
      const root = selectFields(this.#tail.root, schema);
      const pushdown = predicate && new Pushdown(this.#tail, predicate, predicateIn);
      const rowTest = contiguous || pushdown?.predicate.kind === 'constant' ? undefined : pushdown;
      for (const index of (await pushdown?.matchingStripes(stripes)) ?? stripes) {
        place = `${this.#name}, stripe ${index}`;
        if (this.stripes[index].rows > 0) yield* this.#readStripe(index, { root, pushdown, rowTest });
      }
    } catch (error) {
      throw located(place, error);
    }
  }

  async *#readStripe(index: number, { root, pushdown, rowTest }: Scan): AsyncIterable<OrcBatch> {
    const layout = this.#tail.stripes[index];
    const stripe = await Stripe.open(this.#tail, layout);
    const schema = fieldsOf(root.type);
    const batchRows = Math.min(
      await rowsPerBatch(this.#tail, index, root),
      rowTest ? await rowsPerBatch(this.#tail, index, rowTest.root) : Number.POSITIVE_INFINITY,
    );
    const wanted = new Cursor(stripe, root, batchRows);
    const tested = new Cursor(stripe, rowTest?.root ?? root, batchRows);
    for (const range of (await pushdown?.matchingRanges(stripe)) ?? [{ start: 0, end: stripe.rows }]) {
      for (let start = range.start; start < range.end; start += batchRows) {
        const end = Math.min(range.end, start + batchRows);
        const rows = rowTest?.matchingRows(await tested.read(start, end));
        if (rows?.length === 0) continue;
        const { length, fields } = await (rows ? wanted.pick(start, rows) : wanted.read(start, end));
        yield { schema, length, columns: fields, firstRow: layout.firstRow + start + (rows?.[0] ?? 0) };
      }
    }
  }
}

/** Reads the file's footer. To read a file as it was at an earlier length, give a source with that `size`. */
export async function openOrc(source: ByteSource, options: OpenOptions = {}): Promise<OrcFile> {
  try {
    return new OrcFile(source.name, await readTail(source, options));
  } catch (error) {
    throw located(source.name, error);
  }
}
