/** The values of an incremental column: their order, their text, and how far back a lag reaches. */

import { type Duration, toMs } from '../../core/duration.ts';
import { LadingError } from '../../core/errors.ts';
import { formatType } from '../../data/types/type-text.ts';
import type { Field } from '../../data/types/types.ts';
import { parseDecimal } from '../../data/values/decimal.ts';
import { formatValue, parseValue } from '../../data/values/value-text.ts';

export type Mark = number | bigint | string;

const NUMBERS = ['int8', 'int16', 'int32', 'int64', 'decimal', 'float32', 'float64'];
const DAY_MS = 86_400_000;

/** Text is ordered by its UTF-8 bytes, as in `where`. */
export function isBefore(a: Mark, b: Mark): boolean {
  return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b as string)) < 0 : a < (b as number);
}

export function markText({ type }: Field, mark: Mark): string {
  return formatValue(type, mark);
}

export function parseMark(field: Field, text: string): Mark {
  const mark = parseValue(field.type, text);
  if (mark !== undefined) return mark as Mark;
  const cause = `The watermark ${text} is not a value of "${field.name}", which is now ${formatType(field.type)}`;
  throw new LadingError(
    'Permanent',
    `${cause}. Change the type back, or reset the watermark with "lading watermark reset".`,
  );
}

/** The lag in the column's own units. Throws if the column or the lag cannot serve. */
function lagOf({ name, type }: Field, lag: Duration | undefined): number | bigint {
  const refuse = (cause: string): never => {
    throw new LadingError('Invalid', `incremental: "${name}" has the type ${formatType(type)}, ${cause}.`);
  };
  if (type.kind === 'string')
    return lag === undefined ? 0 : refuse('so it can have no lag. Use a number or time column');
  if (type.kind === 'date' || type.kind === 'timestamp') {
    if (typeof lag === 'number' && lag > 0) refuse('so its lag needs a unit, like 10m or 2d');
    const ms = toMs(lag ?? 0);
    return type.kind === 'date' ? Math.ceil(ms / DAY_MS) : BigInt(ms) * 1_000_000n;
  }
  if (!NUMBERS.includes(type.kind)) refuse('which cannot be a watermark. Use a number, date, timestamp or text column');
  if (typeof lag === 'string') refuse('so its lag is a plain number');
  if (type.kind.startsWith('float')) return Number(lag ?? 0);
  const exact =
    parseDecimal(String(lag ?? 0), 38, type.kind === 'decimal' ? type.scale : 0) ?? refuse('which cannot hold its lag');
  return type.kind === 'int64' || type.kind === 'decimal' ? exact : Number(exact);
}

export function checkColumn(field: Field, lag: Duration | undefined): void {
  lagOf(field, lag);
}

/** The lowest value that a late row may have, or undefined if that lies below the type's range. */
export function floorOf(field: Field, lag: Duration | undefined, high: Mark): Mark | undefined {
  if (typeof high === 'string') return high;
  const low = (high as number) - (lagOf(field, lag) as number);
  const floor = field.type.kind === 'float32' ? Math.fround(low) : low;
  return parseValue(field.type, formatValue(field.type, floor)) === undefined ? undefined : floor;
}
