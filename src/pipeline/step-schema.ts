/** The keys that steps share, and the steps that belong to no connector. */
import { z } from 'zod';
import { allowLoss, connectionName, duration, name, names } from '../core/fields.ts';
import { checkRule } from './check-rules.ts';

const attempts = z.int().min(1).max(1000);

/** How a step is run. The workflow reads these; a step's code never sees them. */
export const controlKeys = {
  needs: names.optional().describe('Steps that must finish first, besides those that it takes rows from.'),
  retry: z
    .union([
      attempts,
      z.strictObject({
        attempts: attempts.optional().describe('Attempts in all, the first included. Default 6.'),
        delay: duration.optional().describe('The wait before the first retry, which then doubles. Default 1s.'),
        maxDelay: duration.optional().describe('The longest wait. Default 1m.'),
      }),
    ])
    .optional()
    .describe('How often each activity of the step is tried: a number of attempts, or attempts and delays.'),
  timeout: duration.optional().describe('The time limit for one attempt of one activity. Default 24h.'),
  heartbeatTimeout: duration.optional().describe('How long a silent worker is waited for before a retry. Default 20s.'),
  taskQueue: name.optional().describe("Sends the step to the workers of this task queue. Default: the run's."),
  parallelism: z.int().min(1).max(500).optional().describe('The most splits that run at once. Default 64.'),
};

export const incremental = z
  .strictObject({
    column: name.describe('A number, date, timestamp or text column that rises as rows arrive or change.'),
    key: names.optional().describe('The columns that tell rows apart. Default: all that are read.'),
    lag: duration
      .optional()
      .describe('How far behind the watermark a late row may be: a duration, or a number for a number column.'),
  })
  .describe('Reads only the rows that the destination has not had yet.');
export type Incremental = z.output<typeof incremental>;

export const readKeys = {
  columns: names.optional().describe('The columns to keep, in this order. Default: all.'),
  where: z.string().min(1).optional().describe("The rows to keep, in DuckDB's SQL. $name is a parameter."),
  incremental: incremental.optional(),
  allowLoss,
};

const from = name.describe('The step whose rows it takes.');

export const writeKeys = {
  from,
  onlyNewRows: z
    .boolean()
    .optional()
    .describe(
      'True says that an overwrite is meant to keep only the new rows of an incremental read. It ends the warning.',
    ),
  allowLoss,
};

export const sqlOptions = z.strictObject({
  query: z.string().min(1).describe('One SELECT. Each upstream step is a table of its own name; $name is a parameter.'),
  engine: connectionName.optional().describe('A Hive or Spark connection to run it on. Default: embedded DuckDB.'),
  allowLoss,
});

export const checkOptions = z.strictObject({
  from,
  rules: z.array(checkRule).min(1).describe('What must hold.'),
  key: names
    .optional()
    .describe(
      "The columns by which a message names the first rows that break a rule. Their values reach the run's history. Default: the rows' numbers.",
    ),
  allowLoss,
});

export const taskOptions = z.strictObject({
  activity: name.describe('The name of a task or activity that the worker has.'),
  from: names.optional().describe('The steps whose rows it takes.'),
  with: z.record(z.string(), z.json()).default({}).describe('Options for the task.'),
});

export const BUILT_IN_STEPS = {
  sql: {
    kind: 'sql',
    description: 'Runs a SELECT on the rows of other steps.',
    options: sqlOptions,
    rawKeys: ['query'],
  },
  check: { kind: 'check', description: 'Tests rows and counts, and passes the rows on.', options: checkOptions },
  task: { kind: 'task', description: 'Runs your own activity on datasets.', options: taskOptions },
} as const;
