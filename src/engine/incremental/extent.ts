import { LadingError } from '../../core/errors.ts';
import { requireField } from '../../data/types/types.ts';
import { valueAt } from '../../data/values/values.ts';
import { takeRows } from '../../data/vectors/select.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { isBefore, type Mark, markText, parseMark } from './column.ts';
import { watchPassedOver } from './doubts.ts';
import type { Increment } from './increment.ts';

/** Drops the rows below the floor, which a source may return, and notes the range of the rest. */
export class Extent {
  readonly #increment: Increment;
  readonly #warn: (message: string) => void;
  #low: Mark | undefined;
  #high: Mark | undefined;

  constructor(increment: Increment, warn: (message: string) => void) {
    this.#warn = warn;
    this.#increment = increment;
  }

  get bounds(): [string, string] | undefined {
    if (this.#low === undefined || this.#high === undefined) return undefined;
    return [markText(this.#increment.field, this.#low), markText(this.#increment.field, this.#high)];
  }

  async *track(batches: AsyncIterable<Batch>): AsyncIterable<Batch> {
    const { field, stored } = this.#increment;
    const floor = stored?.floor === undefined ? undefined : parseMark(field, stored.floor);
    const passedOver = watchPassedOver(field.name, floor);
    let warning: string | undefined;
    for await (const batch of batches) {
      const column = batch.columns[requireField(batch.schema, field.name)];
      const kept = new Int32Array(batch.length);
      let count = 0;
      for (let row = 0; row < batch.length; row++) {
        const mark = valueAt(column, field.type, row) as Mark | null;
        if (mark === null || (typeof mark === 'number' && !Number.isFinite(mark))) throw unplaceable(field.name);
        if (floor !== undefined && isBefore(mark, floor)) {
          warning ??= passedOver?.(mark);
          continue;
        }
        if (this.#low === undefined || isBefore(mark, this.#low)) this.#low = mark;
        if (this.#high === undefined || isBefore(this.#high, mark)) this.#high = mark;
        kept[count++] = row;
      }
      if (count > 0) yield count === batch.length ? batch : takeRows(batch, kept.subarray(0, count));
    }
    if (warning) this.#warn(warning);
  }
}

function unplaceable(column: string): LadingError {
  const cause = `A row has NULL or no finite number in the incremental column "${column}", so no watermark can say whether it was loaded`;
  return new LadingError('BadData', `${cause}. Fill it in, or leave such rows out with "where".`);
}
