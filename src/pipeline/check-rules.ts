import { z } from 'zod';
import { duration, name, names } from '../core/fields.ts';

const literal = z.union([z.string(), z.number(), z.boolean()]);

const tests = {
  notNull: names.optional().describe('Columns that hold no NULL.'),
  unique: names.optional().describe('Columns that together hold no value twice. Rows with a NULL there pass.'),
  accepted: z
    .strictObject({ column: name, values: z.array(literal).min(1) })
    .optional()
    .describe('A column that holds only these values, or NULL.'),
  range: z
    .strictObject({ column: name, min: literal.optional(), max: literal.optional() })
    .refine(({ min, max }) => min !== undefined || max !== undefined, 'Give min, max or both')
    .optional()
    .describe('A column that lies within these bounds, both included, or is NULL.'),
  rowCount: z
    .strictObject({ min: z.int().min(0).optional(), max: z.int().min(0).optional() })
    .refine(({ min, max }) => min !== undefined || max !== undefined, 'Give min, max or both')
    .optional()
    .describe('Bounds on the number of rows, both included.'),
  freshness: z
    .strictObject({ column: name, within: duration })
    .optional()
    .describe('A date or timestamp column whose newest value is at most this long before run_time.'),
  sql: z.string().min(1).optional().describe('A condition that is true for every row, or a SELECT that finds no row.'),
};

const CHECK_TESTS = Object.keys(tests) as readonly (keyof typeof tests)[];

export const checkRule = z
  .strictObject({
    ...tests,
    name: name.optional().describe('Names the rule in messages. Default: what it tests.'),
    onFail: z
      .enum(['fail', 'warn', 'setAside'])
      .default('fail')
      .describe('Fail the run, warn, or move the bad rows to STEP.rejected with their reason.'),
  })
  .refine(
    (rule) => CHECK_TESTS.filter((test) => rule[test] !== undefined).length === 1,
    `A rule has exactly one of ${CHECK_TESTS.join(', ')}`,
  )
  .refine(
    (rule) => rule.onFail !== 'setAside' || !(rule.rowCount || rule.freshness || isQuery(rule.sql ?? '')),
    'This rule is about the whole table, so it has no rows to set aside. Use fail or warn',
  );
export type CheckRule = z.output<typeof checkRule>;

/** Whether the `sql` of a rule is a whole query, not a condition on a row. */
export function isQuery(sql: string): boolean {
  return /^\s*(select|with|from)\b/i.test(sql);
}
