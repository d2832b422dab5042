import { located } from '../../../core/errors.ts';
import { take } from '../../../data/vectors/select.ts';
import type { StructVector } from '../../../data/vectors/vector.ts';
import { countBits } from '../bitmaps.ts';
import { type Column, flatten } from '../columns.ts';
import { STREAM } from '../format.ts';
import { ColumnStreams, type ReadValues } from './column-streams.ts';
import { decimalValues } from './decimal-values.ts';
import { listValues, structValues, unionValues } from './nested-values.ts';
import { booleanValues, byteValues, floatValues, intValues, longValues } from './number-values.ts';
import { spread } from './spread.ts';
import { bytesValues, clockValues } from './string-values.ts';
import type { Stripe } from './stripe.ts';
import { timestampValues } from './timestamp-values.ts';

function valuesOf({ type }: Column, streams: ColumnStreams, children: readonly ReadValues[]): ReadValues {
  switch (type.kind) {
    case 'null':
    case 'boolean':
      return booleanValues(streams);
    case 'int8':
      return byteValues(streams);
    case 'int16':
    case 'int32':
    case 'date':
      return intValues(streams, type.kind);
    case 'int64':
      return longValues(streams);
    case 'float32':
    case 'float64':
      return floatValues(streams, type.kind);
    case 'decimal':
      return decimalValues(streams, type.precision, type.scale);
    case 'timestamp':
      return timestampValues(streams, type.zoned === true);
    case 'time':
    case 'duration':
      return clockValues(streams, type);
    case 'binary':
      return bytesValues(streams, 'binary');
    case 'string':
    case 'uuid':
    case 'json':
      return bytesValues(streams, 'text');
    case 'list':
      return listValues(streams, children[0]);
    case 'map':
      return listValues(streams, structValues(children));
    case 'struct':
      return structValues(children);
    case 'union':
      return unionValues(streams, children);
  }
}

/** A place in some columns of a stripe, which only moves forward. */
export class Cursor {
  readonly #stripe: Stripe;
  readonly #root: Column;
  readonly #stepRows: number;
  readonly #streams: [Column, ColumnStreams][] = [];
  #readRoot: ReadValues | undefined;
  #row = 0;
  /** The column being worked on, which an error then names. */
  #current: Column | undefined;

  /** Nothing is fetched before the first `read`. Rows that cannot be jumped over are dropped `stepRows` at a time. */
  constructor(stripe: Stripe, root: Column, stepRows: number) {
    this.#stripe = stripe;
    this.#root = root;
    this.#stepRows = stepRows;
  }

  async read(start: number, end: number): Promise<StructVector> {
    try {
      if (!this.#readRoot) {
        await this.#stripe.fetchData(flatten(this.#root));
        this.#readRoot = this.#open(this.#root);
      }
      if (start > this.#row) await this.#jumpTowards(start);
      for (let row = this.#row; row < start; row += this.#stepRows) {
        this.#readRoot(Math.min(this.#stepRows, start - row));
      }
      this.#row = end;
      return this.#readRoot(end - start) as StructVector;
    } catch (error) {
      throw this.#current?.path ? located(`column "${this.#current.path}"`, error) : error;
    }
  }

  /** Some rows, given in rising order and counted from `start`. What lies before and after them is not decoded. */
  async pick(start: number, rows: Int32Array): Promise<StructVector> {
    const [first] = rows;
    const span = await this.read(start + first, start + rows[rows.length - 1] + 1);
    if (span.length === rows.length) return span;
    return take(
      span,
      rows.map((row) => row - first),
    ) as StructVector;
  }

  #open(column: Column): ReadValues {
    const children = column.children.map((child) => this.#open(child));
    if (column.id < 0) return structValues(children);
    this.#current = column;
    const streams = new ColumnStreams(this.#stripe, column.id);
    this.#streams.push([column, streams]);
    const present = streams.has(STREAM.present) ? streams.bits(STREAM.present) : undefined;
    const readValues = valuesOf(column, streams, children);
    this.#current = undefined;
    return (length) => {
      const parent = this.#current;
      this.#current = column;
      const validity = present?.read(length);
      const count = validity ? countBits(validity, length) : length;
      const values = readValues(count);
      this.#current = parent;
      return validity && count < length ? spread(values, validity, length) : values;
    };
  }

  /** Goes to the start of the row group that holds `row`, if that is ahead and every column has a fitting index. */
  async #jumpTowards(row: number): Promise<void> {
    const { groupRows } = this.#stripe;
    const group = Math.floor(row / groupRows);
    if (group * groupRows <= this.#row) return;
    const columns = this.#streams.filter(([, streams]) => streams.positionCount > 0);
    const indexes = await this.#stripe.rowIndexes(columns.map(([column]) => column));
    if (columns.some(([, streams], i) => indexes[i]?.[group].positions.length !== streams.positionCount)) return;
    for (const [i, [column, streams]] of columns.entries()) {
      this.#current = column;
      streams.seek(indexes[i]?.[group].positions ?? []);
    }
    this.#current = undefined;
    this.#row = group * groupRows;
  }
}
