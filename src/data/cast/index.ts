/**
 * Exact conversion between types. A value that would change is an error, unless the step allows that loss by name.
 * Wall clocks and instants convert as UTC, text and binary as UTF-8, and nested values to and from text as JSON.
 */
import { LadingError } from '../../core/errors.ts';
import type { Loss } from '../../core/fields.ts';
import { suggest } from '../../core/nearest.ts';
import { formatType } from '../types/type-text.ts';
import type { DataType, Schema } from '../types/types.ts';
import type { Batch, Vector } from '../vectors/vector.ts';
import { matchColumns } from './match.ts';
import { type Cast, Misfit, NoCast, nullVector } from './parts.ts';
import { planCast } from './plan.ts';

export { type ColumnMatch, matchColumns } from './match.ts';

export interface CastOptions {
  readonly allowLoss?: readonly Loss[] | undefined;
  /** How many rows come before these. Errors count rows from 1. */
  readonly firstRow?: number | undefined;
}

export interface CastBatchOptions extends CastOptions {
  /** What to do for a column of the schema that the batch lacks. Default `error`. */
  readonly missing?: 'error' | 'null';
}

function plan(from: DataType, to: DataType, column: string, allowLoss: readonly Loss[]): Cast {
  try {
    return planCast(from, to, allowLoss);
  } catch (error) {
    if (!(error instanceof NoCast)) throw error;
    const types = `${formatType(from)}, which does not convert to ${formatType(to)}`;
    const fix = "Convert it in a sql step, or change the destination's type.";
    throw new LadingError('BadData', `Column "${column}" is ${types}${error.message && `: ${error.message}`}. ${fix}`);
  }
}

/** Throws if the types do not convert, whatever the values. */
export function checkCast(from: DataType, to: DataType, column: string): void {
  plan(from, to, column, []);
}

/** The same values as type `to`. It is the same vector if its buffers already serve. */
export function castVector(
  vector: Vector,
  from: DataType,
  to: DataType,
  { column, allowLoss = [], firstRow = 0 }: CastOptions & { readonly column: string },
): Vector {
  try {
    return plan(from, to, column, allowLoss)(vector);
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
    const place = `Column "${column}", row ${firstRow + error.row + 1}`;
    const within = error.path === '' ? '' : ` (at ${column}${error.path})`;
    const cause = `the ${formatType(from)} value does not fit ${formatType(to)}${within}: ${error.message}`;
    const fix = error.loss
      ? `Change it in a sql step, choose a type that holds it, or accept the loss with allowLoss: [${error.loss}].`
      : 'Change it in a sql step, or choose a type that holds it.';
    throw new LadingError('BadData', `${place}: ${cause}. ${fix}`);
  }
}

/** The columns that `schema` names, in its order and types. Names match in any case; other columns are left out. */
export function castBatch(batch: Batch, schema: Schema, options: CastBatchOptions = {}): Batch {
  if (batch.schema === schema) return batch;
  const { sources } = matchColumns(batch.schema, schema);
  const columns = schema.map(({ name, type }, i) => {
    const source = batch.schema[sources[i]];
    if (source) return castVector(batch.columns[sources[i]], source.type, type, { ...options, column: source.name });
    if (options.missing === 'null') return nullVector(type, batch.length);
    const names = batch.schema.map((field) => field.name);
    throw new LadingError('BadData', `The rows have no column "${name}". ${suggest(name, names)}`);
  });
  return { schema, length: batch.length, columns };
}
