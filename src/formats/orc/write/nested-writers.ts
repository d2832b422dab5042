/** Writers of structs, lists, maps and unions. */
import { slice, take } from '../../../data/vectors/select.ts';
import { isValid, type ListVector, type NumberVector, type StructVector } from '../../../data/vectors/vector.ts';
import { bytesOf } from '../../../data/vectors/views.ts';
import type { Column } from '../columns.ts';
import { ENCODING, STREAM } from '../format.ts';
import { ByteEncoder } from './byte-encoder.ts';
import { ColumnWriter, tracingRows, UnfitValue } from './column-writer.ts';
import { IntEncoder } from './int-encoder.ts';

export class StructWriter extends ColumnWriter<StructVector> {
  readonly #fields: readonly ColumnWriter[];

  constructor(column: Column, fields: readonly ColumnWriter[]) {
    super(column, ENCODING.direct);
    this.#fields = fields;
  }

  protected writeValues(vector: StructVector): void {
    for (const [i, field] of this.#fields.entries()) field.write(slice(vector.fields[i], 0, vector.length));
  }
}

/** A list has one child, and a map has two: its keys and its values. */
export class ListWriter extends ColumnWriter<ListVector> {
  readonly #lengths = this.stream(STREAM.length, new IntEncoder('unsigned'));
  readonly #children: readonly ColumnWriter[];

  constructor(column: Column, children: readonly ColumnWriter[]) {
    super(column);
    this.#children = children;
  }

  protected writeValues({ offsets, items, length }: ListVector): void {
    for (let row = 0; row < length; row++) this.#lengths.add(offsets[row + 1] - offsets[row], 0);
    const parts = this.column.type.kind === 'map' ? (items as StructVector).fields : [items];
    tracingRows(
      (item) => offsets.findIndex((offset) => offset > offsets[0] + item) - 1,
      () => {
        for (const [i, child] of this.#children.entries()) child.write(slice(parts[i], offsets[0], offsets[length]));
      },
    );
  }
}

export class UnionWriter extends ColumnWriter<StructVector> {
  readonly #tags = this.stream(STREAM.data, new ByteEncoder());
  readonly #variants: readonly ColumnWriter[];

  constructor(column: Column, variants: readonly ColumnWriter[]) {
    super(column, ENCODING.direct);
    this.#variants = variants;
  }

  protected writeValues({ fields, length }: StructVector): void {
    const tags = fields[0] as NumberVector;
    const rowsByTag = this.#variants.map((): number[] => []);
    for (let row = 0; row < length; row++) {
      const rows = isValid(tags, row) ? rowsByTag[tags.values[row]] : undefined;
      if (!rows) throw new UnfitValue(this.column, row, `A union's tag must be from 0 to ${rowsByTag.length - 1}.`);
      rows.push(row);
    }
    this.#tags.pending.append(bytesOf(tags.values), 0, length);
    for (const [tag, rows] of rowsByTag.entries()) {
      tracingRows(
        (row) => rows[row],
        () => this.#variants[tag].write(take(fields[tag + 1], Int32Array.from(rows))),
      );
    }
  }
}
