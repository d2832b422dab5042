import { matchRows } from '../../../data/predicate/match-rows.ts';
import { mayMatch } from '../../../data/predicate/may-match.ts';
import { type Predicate, weaken } from '../../../data/predicate/tree.ts';
import { fieldsOf, findField, type Schema } from '../../../data/types/types.ts';
import type { StructVector } from '../../../data/vectors/vector.ts';
import type { Column } from '../columns.ts';
import { requireStruct, selectFields, structOf } from './selection.ts';
import type { Stripe } from './stripe.ts';
import type { Tail } from './tail.ts';
import { trustedStats } from './trusted-stats.ts';

/** Rows `start` up to `end` of a stripe. */
export interface RowRange {
  readonly start: number;
  end: number;
}

/** A predicate bound to the columns of one file. */
export class Pushdown {
  readonly predicate: Predicate;
  /** The columns that the predicate tests. */
  readonly schema: Schema;
  /** The tree that decodes just those. */
  readonly root: Column;
  readonly #columns: readonly Column[];
  readonly #nested: boolean;
  readonly #tail: Tail;

  constructor(tail: Tail, predicate: Predicate, within: string | undefined) {
    const scope = within === undefined ? tail.root : requireStruct(tail.root, within);
    const fields = fieldsOf(scope.type);
    const tested = new Set<number>();
    this.predicate = weaken(predicate, ({ column }) => {
      const index = findField(fields, column);
      tested.add(index);
      return index >= 0;
    });
    this.schema = fields.filter((_, i) => tested.has(i));
    const narrowed = selectFields(scope, this.schema);
    this.root = within === undefined ? narrowed : structOf(tail.root, [within], [narrowed]);
    this.#columns = narrowed.children;
    this.#nested = within !== undefined;
    this.#tail = tail;
  }

  /** Which of some rows, decoded with `root`, may match. */
  matchingRows({ fields, length }: StructVector): Int32Array {
    const columns = this.#nested ? (fields[0] as StructVector).fields : fields;
    return matchRows({ schema: this.schema, length, columns }, this.predicate);
  }

  async matchingStripes(among: readonly number[]): Promise<number[]> {
    const { footer, stripes } = this.#tail;
    if (!this.#mayMatch(footer.rows ?? 0, (column) => footer.statistics[column.id])) return [];
    const statistics = stripes.length > 1 && this.schema.length > 0 ? await this.#tail.stripeStatistics() : [];
    return among.filter((i) => this.#mayMatch(stripes[i].rows, (column) => statistics[i]?.columns[column.id]));
  }

  async matchingRanges(stripe: Stripe): Promise<RowRange[]> {
    const { rows, groupRows } = stripe;
    const indexes = rows > groupRows ? await stripe.rowIndexes(this.#columns) : [];
    if (!indexes.some(Boolean)) return [{ start: 0, end: rows }];
    const ranges: RowRange[] = [];
    for (let group = 0, start = 0; start < rows; group++, start += groupRows) {
      const end = Math.min(rows, start + groupRows);
      if (!this.#mayMatch(end - start, (_, i) => indexes[i]?.[group].statistics)) continue;
      const last = ranges.at(-1);
      if (last?.end === start) last.end = end;
      else ranges.push({ start, end });
    }
    return ranges;
  }

  #mayMatch(rows: number, statisticsOf: (column: Column, index: number) => Uint8Array | undefined): boolean {
    return mayMatch(this.predicate, this.schema, (name) => {
      const index = findField(this.schema, name);
      const stored = statisticsOf(this.#columns[index], index);
      return stored && trustedStats(stored, this.#columns[index].type, rows, this.#tail);
    });
  }
}
