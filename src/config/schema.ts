import { z } from 'zod';
import type { ConnectionDefinition } from '../clients/kit/connector.ts';
import { duration, name } from '../core/fields.ts';
import { storageSettings } from '../storage/stores.ts';

const UNITS: Readonly<Record<string, number>> = { k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };
const SIZE = /^(\d+(?:\.\d+)?)\s*([kmgt])i?b$/i;

const size = z
  .string()
  .regex(SIZE, 'Expected a size such as 512MB or 4GB')
  .transform((text) => {
    const [, amount, unit] = SIZE.exec(text) ?? [];
    return Math.floor(Number(amount) * UNITS[unit.toLowerCase()]);
  });

/** A number may come from a variable, and so as text. */
const whole = (least: number, most: number): z.ZodType<number> =>
  z.coerce.number<number | string>().int().min(least).max(most);

const listen = z
  .string()
  .regex(/^.+:\d{1,5}$/, 'Expected host:port, such as 127.0.0.1:9464')
  .optional();

export const configKeys = {
  $schema: z.string().optional().describe('The JSON Schema, for editors.'),
  staging: name
    .optional()
    .describe('Where datasets wait between steps. All workers must share it. Default: .lading/staging.'),
  storage: storageSettings,
  temp: name.optional().describe("A local folder for SQL's spill files. Default: the system's."),
  roots: z
    .array(name)
    .optional()
    .describe('The folders and containers that pipelines may use on a standing worker. Default: its own folder.'),
  tasks: name
    .optional()
    .describe('A JavaScript or TypeScript module whose exports are the tasks that `task` steps name.'),
  plugins: z
    .array(name)
    .optional()
    .describe('Modules that each add a connector: a file, such as ./postgres.ts, or the name of an npm package.'),
  sql: z
    .strictObject({
      memoryLimit: size.optional().describe('What one query may hold before it spills to disk.'),
      threads: whole(1, 1024).optional().describe('Threads for one query. Default: the cores.'),
    })
    .prefault({}),
  temporal: z
    .strictObject({
      taskQueue: name.optional().describe('Where runs are sent and workers listen. Default: lading.'),
      searchAttributes: z.boolean().default(false).describe('Tag runs with LadingPipeline and LadingRunDate.'),
    })
    .prefault({}),
  worker: z
    .strictObject({
      concurrency: whole(1, 1000).optional().describe('Activities at once. Default: by cores and memory.'),
      threads: whole(1, 256).optional().describe('Threads that decode and encode. Default: the cores.'),
      drain: duration.default('30s').describe('How long running activities may go on after SIGTERM.'),
      metrics: listen.describe('Where to serve Prometheus metrics.'),
      health: listen.describe('Where to serve the health check.'),
    })
    .prefault({}),
};

export const connectionKeys = {
  maxConcurrency: whole(1, 1000)
    .default(8)
    .describe('The most activities that one worker runs on this connection at once.'),
};

export function connectionSchema({ type, options }: ConnectionDefinition): z.ZodObject {
  return options.safeExtend({ type: z.literal(type), ...connectionKeys } as never);
}

/** Each connection is then checked by its own type's schema. */
export const configOutline = z.strictObject({
  ...configKeys,
  connections: z.record(name, z.looseObject({ type: name })).nullish(),
});
