/** What every read does around its source: choose columns, push the predicate down, and apply it again. */

import type { ReadPlan, Request, Selection, Source } from '../clients/kit/contract.ts';
import { LadingError, located } from '../core/errors.ts';
import { nearest } from '../core/nearest.ts';
import { isPadded } from '../data/predicate/padding.ts';
import { ALWAYS, combine, type Predicate, weaken } from '../data/predicate/tree.ts';
import { findField, requireField, type Schema } from '../data/types/types.ts';
import { project } from '../data/vectors/select.ts';
import type { Batch } from '../data/vectors/vector.ts';
import { applyFilter, type Filter, parseWhere } from '../sql/where/index.ts';

export interface Wanted {
  readonly columns?: readonly string[] | undefined;
  readonly where?: string | undefined;
  /** What the rows' only reader uses. It may name columns that do not exist, and is only ever an optimization. */
  readonly hints?: { readonly columns?: readonly string[]; readonly where?: string } | undefined;
  /** More columns to keep in `PlannedRead.kept`, and a predicate to push down, that depend on the source's schema. */
  readonly more?: ((whole: Schema, output: Schema) => { columns: readonly string[]; predicate: Predicate }) | undefined;
}

export interface PlannedRead extends ReadPlan<unknown, unknown> {
  readonly selection: Selection;
  readonly filter?: Filter | undefined;
  /** The columns that the step gives. */
  readonly output: Schema;
  /** `output`, then any that `Wanted.more` added. */
  readonly kept: Schema;
}

function pick(whole: Schema, names: readonly string[]): Schema {
  return names.map((name) => whole[requireField(whole, name)]);
}

function outputOf(whole: Schema, { columns, hints }: Wanted): Schema {
  const chosen = columns?.length ? pick(whole, columns) : whole;
  const twice = chosen.find((field, i) => columns && chosen.indexOf(field) !== i);
  if (twice) throw new LadingError('Invalid', `"columns" names "${twice.name}" twice. Remove one.`);
  if (!hints?.columns) return chosen;
  const names = chosen.map(({ name }) => name);
  // A name that is no column may be a misspelt one, and the query's error can only suggest a column that it was given.
  const meant = (name: string): string => (findField(chosen, name) >= 0 ? name : (nearest(name, names) ?? name));
  const used = new Set(hints.columns.map((name) => meant(name).toLowerCase()));
  const narrowed = chosen.filter(({ name }) => used.has(name.toLowerCase()));
  return narrowed.length > 0 ? narrowed : chosen.slice(0, 1);
}

async function choose(
  whole: Schema,
  wanted: Wanted,
  { context }: Request<unknown, unknown>,
): Promise<Omit<PlannedRead, keyof ReadPlan<unknown, unknown>>> {
  const output = outputOf(whole, wanted);
  const filter =
    wanted.where === undefined
      ? undefined
      : await parseWhere(wanted.where, whole, context.params).catch((error) => {
          throw located('where', error);
        });
  // The query reports its own faults, in its own terms.
  const hint =
    wanted.hints?.where === undefined
      ? undefined
      : await parseWhere(wanted.hints.where, output, context.params).catch(() => undefined);
  const more = wanted.more?.(whole, output);
  const kept = [...new Set([...output, ...pick(whole, more?.columns ?? [])])];
  const needed = new Set([...kept, ...pick(whole, filter?.columns ?? [])]);
  const predicate = combine('and', [
    filter?.predicate ?? ALWAYS,
    // A query sees the padding of a `char`, which `where` ignores.
    weaken(hint?.predicate ?? ALWAYS, ({ column }) => !isPadded(output[requireField(output, column)])),
    more?.predicate ?? ALWAYS,
  ]);
  return { selection: { schema: whole.filter((field) => needed.has(field)), predicate }, filter, output, kept };
}

export async function planRead(
  source: Source,
  request: Request<unknown, unknown>,
  wanted: Wanted,
): Promise<PlannedRead> {
  let chosen: Awaited<ReturnType<typeof choose>> | undefined;
  const plan = await source.begin(request, async (whole) => {
    chosen = await choose(whole, wanted, request);
    return chosen.selection;
  });
  if (!chosen) throw new TypeError('A source must call select while it plans');
  return { ...plan, ...chosen };
}

/** The splits that one of `tasks` tasks reads: an even share, in order. */
export function shareOf<T>(splits: readonly T[], tasks: number, index: number): T[] {
  const edge = (task: number): number => Math.floor((task * splits.length) / tasks);
  return splits.slice(edge(index), edge(index + 1));
}

/** The rows of some splits that pass `where`, in the columns of `plan.kept`. */
export async function* readSplits(
  source: Source,
  request: Request<unknown, unknown>,
  plan: PlannedRead,
  splits: readonly unknown[],
): AsyncIterable<Batch> {
  async function* all(): AsyncIterable<Batch> {
    for (const split of splits) yield* source.read(request, plan.selection, plan.state, split);
  }
  const { params, signal, tempFolder, allowLoss, warn, sqlMemoryBytes: memoryLimitBytes } = request.context;
  for await (const batch of plan.filter
    ? applyFilter(all(), plan.filter, { params, signal, tempFolder, allowLoss, warn, memoryLimitBytes })
    : all()) {
    signal.throwIfAborted();
    if (batch.length > 0) yield project(batch, plan.kept);
  }
}
