/** Hive before 3.1, Spark before 3.0 and ORC's Java writer by default count days before 1582-10-15 as Julian dates. */

export const FIRST_GREGORIAN_DAY = -141_427;

/** From Julian 0000-03-01 to 1970-01-01. Years that start in March end with the leap day. */
const JULIAN_EPOCH_DAY = 719_470;
const DAYS_IN_FOUR_YEARS = 1461;

/** The proleptic Gregorian day that is written like this hybrid one. A leap day that only Julian has is 1 March. */
export function fromHybridDay(day: number): number {
  if (day >= FIRST_GREGORIAN_DAY) return day;
  const marchYear = Math.floor((4 * (day + JULIAN_EPOCH_DAY) + 3) / DAYS_IN_FOUR_YEARS);
  return day + 2 - Math.floor(marchYear / 100) + Math.floor(marchYear / 400);
}
