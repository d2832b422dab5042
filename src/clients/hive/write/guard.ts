/** A guard is a query of one row, which fails the statement that it is part of unless all its conditions hold. */

export interface Condition {
  /** A query with one column of numbers, named `n`. */
  readonly rows: string;
  /** What must be true, given the HiveQL for the count and the sum of those numbers. */
  holds(count: string, sum: string): string;
}

/**
 * One aggregate tests them all. Tez keeps a counter for each operator of a statement and by default allows 120, which a
 * MERGE with a join for each condition would pass.
 */
export function guardOf(conditions: readonly Condition[]): string {
  const rows = conditions.map(({ rows }, i) => `select ${i} part, cast(n as bigint) n from (${rows}) p${i}`);
  const totals = conditions.map(
    (_, i) => `count(if(part = ${i}, 1, null)) count${i}, sum(if(part = ${i}, n, 0)) sum${i}`,
  );
  const tests = conditions.map(({ holds }, i) => holds(`count${i}`, `sum${i}`));
  const totalled = `select ${totals.join(', ')} from (${rows.join(' union all ')}) u`;
  return `select count0 found from (${totalled}) l where assert_true(${tests.join(' and ')}) is null`;
}
