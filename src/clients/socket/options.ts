import { z } from 'zod';
import { name } from '../../core/fields.ts';

export const readOptions = z.strictObject({
  host: name.default('localhost').describe('The host that sends the lines.'),
  port: z
    .union([
      z.int().min(1).max(65_535),
      z
        .string()
        .regex(
          /^([1-9]\d{0,3}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5]|\{\{.+\}\})$/,
          'Expected a port',
        ),
    ])
    .transform(Number)
    .describe('Its port.'),
  includeTimestamp: z.boolean().default(false).describe('Add a column `timestamp`: when each line arrived, in UTC.'),
});

export type ReadOptions = z.output<typeof readOptions> & {
  /** Set by `follow`: the chunks of the spool to read, from the first up to the second. */
  readonly chunks?: readonly [number, number];
};
