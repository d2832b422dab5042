/** What a write says that it will do, in either mode. */
import type { Request, Sink, WritePlan } from '../../kit/contract.ts';
import type { HiveConnection } from '../options.ts';
import { isStatic } from './insert.ts';
import type { AnyWriteOptions } from './options.ts';
import type { HiveWrite } from './staged-rows.ts';
import { type Target, targetName } from './target.ts';

/** The calls in which the write modes differ. */
export type HiveSink<State = unknown, Receipt = unknown> = Omit<
  Sink<AnyWriteOptions, HiveConnection, State, Receipt>,
  'destination'
>;

export function label(request: Request<AnyWriteOptions, HiveConnection>): string {
  const { database, name } = targetName(request);
  return `${database}.${name}`;
}

function action({ table, layout }: Pick<Target, 'table' | 'layout'>, { mode }: AnyWriteOptions): string {
  if (!table) return 'create';
  if (layout.keys) return `merge by ${layout.keys.join(', ')} into`;
  if (mode !== 'overwrite') return 'append to';
  if (layout.partitionColumns.length === 0) return 'overwrite';
  return isStatic(layout) ? 'overwrite one partition of' : "overwrite the rows' partitions of";
}

export function summarize(request: HiveWrite, target: Pick<Target, 'table' | 'layout'>, through: string): string {
  const added = target.layout.added.map((column) => column.name);
  return [
    `${action(target, request.options)} ${label(request)}`,
    `through ${through}`,
    ...(added.length > 0 ? [`adding ${added.join(', ')}`] : []),
  ].join(', ');
}

export function settledPlan(request: HiveWrite, outcome: 'committed' | 'ignored'): WritePlan<never> {
  const reason = outcome === 'committed' ? 'already has these rows' : 'exists, so nothing is written';
  return { outcome, summary: `${label(request)} ${reason}` };
}
