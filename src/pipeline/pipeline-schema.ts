import { z } from 'zod';
import { duration } from '../core/fields.ts';

export const MAX_PIPELINE_BYTES = 1 << 20;
export const MAX_STEPS = 1000;

export const stepName = z
  .string()
  .regex(/^[\p{L}\p{N}_][\p{L}\p{N}_ -]{0,99}$/u, 'A step name has up to 100 letters, digits, spaces, _ and -');

const scalar = z.union([z.string(), z.number(), z.boolean(), z.null()]);

const param = z.union([
  scalar,
  z.strictObject({
    type: z.enum(['string', 'boolean', 'integer', 'decimal', 'date', 'timestamp']),
    value: scalar.optional().describe('The default. Without one, each run must give a value.'),
  }),
]);

const timezone = z.string().refine((zone) => {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone: zone }));
  } catch {
    return false;
  }
}, 'Expected an IANA time zone such as Europe/Berlin or UTC');

export const schedule = z
  .strictObject({
    cron: z.string().optional().describe('Five fields: minute, hour, day of month, month, day of week.'),
    every: duration.optional().describe('A fixed interval, in place of cron.'),
    timezone: timezone.default('UTC').describe('The zone of the cron line and of run_date.'),
    overlap: z
      .enum(['queue', 'allow', 'skip'])
      .default('queue')
      .describe('What happens to a run that is due while the last one is still going.'),
  })
  .refine(({ cron, every }) => (cron === undefined) !== (every === undefined), 'Give either cron or every')
  .describe('When `lading schedule` runs the pipeline. It also sets the intervals of manual runs and backfills.');
export type Schedule = z.output<typeof schedule>;

export const stream = z
  .strictObject({
    every: duration.describe('The trigger interval: the time from the start of one batch to the next.'),
    batches: z.int().min(1).optional().describe('Stop after this many batches. Default: go on until stopped.'),
  })
  .describe('Runs the steps again and again, each time on what is new.');

/** The keys of a pipeline but for `steps`, whose schemas come from the connectors. */
export const pipelineKeys = {
  $schema: z.string().optional().describe('The JSON Schema, for editors.'),
  name: z
    .string()
    .regex(/^[^\p{Cc}]{1,200}$/u, 'A name has 1 to 200 characters, on one line')
    .describe("Names the pipeline's runs, schedule and watermarks."),
  description: z.string().max(4000).optional().describe('Shown in the Temporal UI.'),
  params: z
    .record(z.string().regex(/^[A-Za-z_]\w*$/, 'A parameter name has letters, digits and _'), param)
    .default({})
    .describe('Parameters and their defaults. One with no default must be given.'),
  schedule: schedule.optional(),
  stream: stream.optional(),
};
