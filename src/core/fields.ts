import { z } from 'zod';
import { parseDuration } from './duration.ts';

export const duration = z
  .union([z.string(), z.number()])
  .refine((value) => parseDuration(value) !== undefined, 'Expected a duration such as 30s, 10m, 2h or 7d');

export const name = z.string().min(1);

/** One name or a list of them. Always a list once parsed. */
export const names = z.union([name, z.array(name)]).transform((value) => (Array.isArray(value) ? value : [value]));

export const connectionName = name.describe('The name of a connection in lading.yaml.');

export const saveMode = z
  .enum(['append', 'overwrite', 'ignore', 'errorIfExists'])
  .describe('What to do when the destination exists.');
export type SaveMode = z.output<typeof saveMode>;

/** The ways in which a step may be told to change a value that does not fit, in place of failing. */
export const loss = z.enum(['timestampPrecision', 'decimalScale', 'floatPrecision', 'stringLength']);
export type Loss = z.output<typeof loss>;

export const allowLoss = z
  .array(loss)
  .default([])
  .describe('Named losses to accept. Without one, a value that does not fit is an error.');
