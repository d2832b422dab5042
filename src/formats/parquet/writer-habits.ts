/** What Hive and Spark say in a file's metadata about how its dates and timestamps are to be read. */
import { LadingError } from '../../core/errors.ts';
import { floorDiv } from '../../data/time/calendar.ts';
import { FIRST_GREGORIAN_DAY, fromHybridDay } from '../../data/time/hybrid-calendar.ts';
import type { Vector } from '../../data/vectors/vector.ts';
import { Physical } from './format.ts';
import type { LeafTypes } from './read-schema.ts';
import { leafTypeOf } from './read-types.ts';

const MICROS_PER_DAY = 86_400_000_000n;
const FIRST_GREGORIAN_MICROS = BigInt(FIRST_GREGORIAN_DAY) * MICROS_PER_DAY;
const UTC = /^(?:(?:Etc\/)?(?:UTC|GMT|UCT|Universal|Zulu)|Z|[+-]00:00)$/;

function rebase(vector: Vector, isUtc: boolean): Vector {
  if (vector.layout === 'number') {
    return { ...vector, values: vector.values.map(fromHybridDay) };
  }
  if (vector.layout !== 'time' || !vector.micros.some((micros) => micros < FIRST_GREGORIAN_MICROS)) return vector;
  if (!isUtc) {
    const cause =
      'A timestamp before 1582 is in the Julian calendar and a local time zone, so its instant is uncertain.';
    throw new LadingError('BadData', `${cause} Write the file again in UTC.`);
  }
  const micros = vector.micros.map((value) => {
    const days = Number(floorDiv(value, MICROS_PER_DAY));
    return value + BigInt(fromHybridDay(days) - days) * MICROS_PER_DAY;
  });
  return { ...vector, micros };
}

export function leafTypesOf(metadata: ReadonlyMap<string, string>): LeafTypes {
  const hiveZone = metadata.get('writer.time.zone');
  const isUtc = UTC.test(hiveZone ?? metadata.get('org.apache.spark.timeZone') ?? 'UTC');
  const isOldSpark = /^[12]\./.test(metadata.get('org.apache.spark.version') ?? '');
  const sparkJulian = isOldSpark || metadata.has('org.apache.spark.legacyDateTime');
  const julianDates = sparkJulian || metadata.get('writer.date.proleptic') === 'false';
  // Hive 3.1 names its zone but no calendar, and its times are proleptic.
  const hiveJulian = hiveZone !== undefined && metadata.has('writer.date.proleptic');
  const julianInt96 = isOldSpark || metadata.has('org.apache.spark.legacyINT96') || hiveJulian;
  return (element, note) => {
    // Hive turns a wall clock into UTC, so outside UTC the file holds instants.
    const leaf = leafTypeOf(element, note, hiveZone !== undefined && !isUtc);
    const julianTimes = element.physical === Physical.int96 ? julianInt96 : sparkJulian;
    const isJulian = leaf.type.kind === 'date' ? julianDates : leaf.type.kind === 'timestamp' && julianTimes;
    return isJulian ? { ...leaf, convert: (physical) => rebase(leaf.convert(physical), isUtc) } : leaf;
  };
}
