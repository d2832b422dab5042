import type { Batch } from '../../../data/vectors/vector.ts';
import type { Compress } from '../../compression/codecs.ts';
import type { Column } from '../columns.ts';
import { STREAM } from '../format.ts';
import { encodeMessage, type StripeMessage } from '../messages.ts';
import { type StoredStream, storeStreams } from './blocks.ts';
import type { ColumnWriter, EncodedColumn } from './column-writer.ts';
import { DecimalWriter } from './decimal-writer.ts';
import { ListWriter, StructWriter, UnionWriter } from './nested-writers.ts';
import { BooleanWriter, ByteWriter, FloatWriter, IntWriter, LongWriter } from './number-writers.ts';
import { Summary } from './statistics.ts';
import { StringWriter } from './string-writer.ts';
import { TimestampWriter } from './timestamp-writer.ts';

export interface EncodedStripe {
  readonly chunks: Uint8Array[];
  readonly layout: Required<Omit<StripeMessage, 'offset'>>;
  /** By column id. */
  readonly summaries: readonly Summary[];
}

function newWriter(column: Column, children: readonly ColumnWriter[]): ColumnWriter {
  const { type } = column;
  switch (type.kind) {
    case 'null':
    case 'boolean':
      return new BooleanWriter(column);
    case 'int8':
      return new ByteWriter(column);
    case 'int16':
    case 'int32':
    case 'date':
      return new IntWriter(column);
    case 'int64':
      return new LongWriter(column);
    case 'float32':
    case 'float64':
      return new FloatWriter(column);
    case 'decimal':
      return new DecimalWriter(column, type.precision, type.scale);
    case 'timestamp':
      return new TimestampWriter(column);
    case 'struct':
      return new StructWriter(column, children);
    case 'list':
    case 'map':
      return new ListWriter(column, children);
    case 'union':
      return new UnionWriter(column, children);
    default:
      return new StringWriter(column);
  }
}

function rowIndex({ column, streams, groups }: EncodedColumn, stored: readonly StoredStream[]): Uint8Array {
  const entries = groups.map((summary, group) => ({
    positions: streams.flatMap(({ out }, i) => {
      const mark = out.marks.at(group);
      return mark ? [...stored[i].position(mark[0]), ...mark.slice(1)] : [];
    }),
    statistics: summary.encode(column.type),
  }));
  return encodeMessage('RowIndex', { entries });
}

function totalOf({ column, groups }: EncodedColumn): Summary {
  const total = new Summary();
  for (const group of groups) total.merge(group, column.type);
  return total;
}

function lengthOf(streams: readonly StoredStream[]): number {
  return streams.reduce((sum, stream) => sum + stream.length, 0);
}

/** Holds the encoded rows of one stripe. */
export class StripeWriter {
  rows = 0;
  /** By column id. */
  readonly #writers: ColumnWriter[] = [];
  readonly #rowGroupRows: number;

  constructor(root: Column, rowGroupRows: number) {
    this.#rowGroupRows = rowGroupRows;
    const build = (column: Column): ColumnWriter => {
      this.#writers[column.id] = newWriter(column, column.children.map(build));
      return this.#writers[column.id];
    };
    build(root);
  }

  get size(): number {
    return this.#writers.reduce((sum, writer) => sum + writer.size, 0);
  }

  /** The most rows that the next `write` may bring. */
  get roomInGroup(): number {
    return this.#rowGroupRows - (this.rows % this.#rowGroupRows);
  }

  write({ length, columns }: Batch): void {
    if (this.rows % this.#rowGroupRows === 0) for (const writer of this.#writers) writer.startGroup();
    this.#writers[0].write({ layout: 'struct', length, validity: undefined, fields: columns });
    this.rows += length;
  }

  async finish(compress: Compress | undefined): Promise<EncodedStripe> {
    const columns = this.#writers.map((writer) => writer.finish());
    const streams = columns.flatMap(({ column, streams }) => streams.map((stream) => ({ ...stream, id: column.id })));
    const data = await storeStreams(
      streams.map(({ out }) => out.written()),
      compress,
    );
    let next = 0;
    const indexBytes = columns.map((column) => {
      next += column.streams.length;
      return rowIndex(column, data.slice(next - column.streams.length, next));
    });
    const indexes = await storeStreams(indexBytes, compress);
    const footerBytes = encodeMessage('StripeFooter', {
      streams: [
        ...indexes.map(({ length }, column) => ({ kind: STREAM.rowIndex, column, length })),
        ...streams.map(({ kind, id }, i) => ({ kind, column: id, length: data[i].length })),
      ],
      columns: columns.map(({ encoding }) => encoding),
      timeZone: 'GMT',
    });
    const footer = await storeStreams([footerBytes], compress);
    return {
      chunks: [...indexes, ...data, ...footer].flatMap((stream) => stream.chunks),
      layout: {
        rows: this.rows,
        indexLength: lengthOf(indexes),
        dataLength: lengthOf(data),
        footerLength: lengthOf(footer),
      },
      summaries: columns.map(totalOf),
    };
  }
}
