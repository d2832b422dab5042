/**
 * How each type crosses a staged ORC file unchanged. Hive's ORC writer adds a second to times in the last second of
 * 1969, moves the ten days that October 1582 lacks, and has no intervals or zoned times. So such columns go as text.
 */

import { LadingError } from '../../../core/errors.ts';
import { daysFromCivil } from '../../../data/time/calendar.ts';
import { formatType } from '../../../data/types/type-text.ts';
import { type DataType, type Field, fieldsOf, itemOf } from '../../../data/types/types.ts';
import { plainBytes } from '../../../data/vectors/select.ts';
import { isValid, newBits, type Vector } from '../../../data/vectors/vector.ts';
import { fromText } from '../client/results/from-text.ts';
import { quoteName } from '../hiveql/quote.ts';
import { asText, holds, isNested, mayLackColumnType } from '../type-map.ts';

const MICROS_PER_DAY = 86_400_000_000n;
/** The days onto which the writer moves 5 to 14 October 1582. */
const [MOVED_FROM, MOVED_UNTIL] = [daysFromCivil(1582, 10, 15), daysFromCivil(1582, 10, 25)];
const [MOVED_FROM_MICROS, MOVED_UNTIL_MICROS] = [
  BigInt(MOVED_FROM) * MICROS_PER_DAY,
  BigInt(MOVED_UNTIL) * MICROS_PER_DAY,
];

function isTime({ kind }: DataType): boolean {
  return kind === 'date' || kind === 'timestamp';
}

function goesAsText(type: DataType): boolean {
  return isTime(type) || mayLackColumnType(type);
}

/** There is no way to cast the inside of a nested value. */
export function canStage(type: DataType): boolean {
  return !holds(
    type,
    (inner) =>
      inner.kind === 'duration' || inner.kind === 'null' || (inner.kind === 'timestamp' && inner.zoned === true),
  );
}

/** Whether staging may meet a value that it has to refuse. */
export function riskyToStage(type: DataType): boolean {
  return holds(type, isTime);
}

export function stagedExpression({ name, type }: Field): string {
  return goesAsText(type) ? asText(quoteName(name), type) : quoteName(name);
}

/** Whether a value is one that the writer also makes of another. */
function holdsAmbiguousTime(vector: Vector, type: DataType): boolean {
  if (vector.layout === 'list') return holdsAmbiguousTime(vector.items, itemOf(type));
  if (vector.layout === 'struct')
    return fieldsOf(type).some((field, i) => holdsAmbiguousTime(vector.fields[i], field.type));
  for (let row = 0; isTime(type) && row < vector.length; row++) {
    if (!isValid(vector, row)) continue;
    if (vector.layout === 'number' && vector.values[row] >= MOVED_FROM && vector.values[row] < MOVED_UNTIL) return true;
    if (vector.layout !== 'time') continue;
    const micros = vector.micros[row];
    if ((micros >= 1000n && micros < 1_000_000n) || (micros >= MOVED_FROM_MICROS && micros < MOVED_UNTIL_MICROS))
      return true;
  }
  return false;
}

/** The values of `field`, from the column of type `stored` that its `stagedExpression` made. */
export function restore(vector: Vector, stored: DataType, field: Field, firstRow: number): Vector {
  const { name, type } = field;
  const { length } = vector;
  if (type.kind === 'null') return { layout: 'bits', length, validity: newBits(length), bits: newBits(length) };
  // A SerDe such as OpenCSVSerde gives text, whatever the table declares. `fetch` reads that as the declared type too.
  const isText = formatType(stored) === 'string' && !isNested(type);
  if (!isText && formatType(stored).toLowerCase() !== formatType(type).toLowerCase()) {
    throw new LadingError(
      'Restart',
      `Hive staged column "${name}" as ${formatType(stored)}, not as the ${formatType(type)} that it described.`,
    );
  }
  if (riskyToStage(type) && holdsAmbiguousTime(vector, type)) {
    const cause = "a time in the first second of 1970 or in October 1582, which Hive's ORC writer may have changed";
    throw new LadingError('BadData', `Column "${name}" holds ${cause}. Read it with readMode: fetch.`);
  }
  const holdsText = isText && (vector.layout === 'bytes' || vector.layout === 'dictionary');
  return holdsText && type.kind !== 'string' ? fromText(plainBytes(vector), field, firstRow) : vector;
}
