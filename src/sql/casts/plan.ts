/** The casts in DuckDB's bound plan of a query, as `json_serialize_plan` gives it. Only the keys in use are typed. */
import type { Params } from '../../core/params.ts';
import { formatDecimal } from '../../data/values/decimal.ts';
import { parseJson, type RawNumber } from '../ast.ts';
import { paramLiteral } from '../bind.ts';
import type { Engine, Statement } from '../engine.ts';

export interface PlanType {
  readonly id: string;
  readonly type_info?: {
    readonly width?: number;
    readonly scale?: number;
    readonly child_type?: PlanType;
    readonly child_types?: readonly { readonly first?: string; readonly second: PlanType }[];
  };
}

type Integer = number | RawNumber;

export interface Bound {
  readonly expression_class: string;
  readonly query_location?: Integer;
  readonly alias?: string;
  readonly name?: string;
  readonly return_type?: PlanType;
  readonly child?: Bound;
  readonly children?: readonly Bound[];
  readonly left?: Bound;
  readonly right?: Bound;
  readonly value?: {
    readonly type: PlanType;
    readonly is_null: boolean;
    readonly value?: string | Integer | { readonly upper: Integer; readonly lower: Integer };
  };
}

/** A cast, or an average, which has no cast in the plan but turns exact numbers into a double all the same. */
export interface Conversion {
  readonly bound: Bound;
  readonly child: Bound;
  readonly parent: Bound | undefined;
}

export interface Plan {
  /** What was planned. It differs from the query only in padding and parameters, and the plan's places are in it. */
  readonly text: string;
  readonly conversions: readonly Conversion[];
}

export const AVERAGES = ['avg', 'mean', 'median', 'quantile_cont'];
/** Places in DuckDB's own macros and in views count from 0 too, so the query's are moved past them. */
const PADDING = ' '.repeat(1 << 14);
const PARAMETER = /(?<![\p{L}\d_$])\$([\p{L}_][\p{L}\d_]*)(?![\p{L}\d_$])/gu;

export function typeOf(bound: Bound): PlanType {
  return bound.return_type ?? bound.value?.type ?? { id: 'BOOLEAN' };
}

export function typeName({ id, type_info: info }: PlanType): string {
  return id === 'DECIMAL' ? `DECIMAL(${info?.width},${info?.scale})` : id;
}

export function constantOf({ expression_class, value }: Bound): string | undefined {
  if (expression_class !== 'BOUND_CONSTANT' || !value) return undefined;
  const { type, value: held = '' } = value;
  if (type.id === 'VARCHAR') return String(held);
  if (!/INT$|INTEGER$|^DECIMAL$/.test(type.id) || typeof held === 'string') return undefined;
  const big = (integer: Integer): bigint => BigInt(typeof integer === 'object' ? integer.$raw : integer);
  const isHuge = typeof held === 'object' && 'upper' in held;
  return formatDecimal(isHuge ? (big(held.upper) << 64n) + big(held.lower) : big(held), type.type_info?.scale ?? 0);
}

function visit(root: unknown, see: (bound: Bound, parent: Bound | undefined) => void, parent?: Bound): void {
  if (typeof root !== 'object' || root === null) return;
  const bound = 'expression_class' in root ? (root as Bound) : undefined;
  if (bound) see(bound, parent);
  for (const member of Object.values(root)) visit(member, see, bound ?? parent);
}

/**
 * The parser makes `INTERVAL (n) HOUR` into casts to a double and from its trunc(). No interval is long enough for a
 * whole number to change on that way.
 */
function isOfInterval(child: Bound, parent: Bound | undefined): boolean {
  if (!/^(?:trunc$|to_(?:\w+s|centuries|millennia)$)/.test(parent?.name ?? '')) return false;
  return child.name === 'trunc' || /INT/.test(typeOf(child).id);
}

/** The plan has no parameters, so each becomes a macro. That text is harmless where it lands in a string or comment. */
function withoutParams(query: string, params: Params): { planned: string; setup: string[] } {
  const macros = new Map<string, string>();
  const planned = query.replace(PARAMETER, (whole, name: string) => {
    if (!Object.hasOwn(params, name)) return whole;
    if (!macros.has(name)) macros.set(name, `lading_param_${macros.size}()`);
    return macros.get(name) as string;
  });
  const setup = [...macros].map(([name, call]) => `CREATE TEMP MACRO ${call} AS ${paramLiteral(params[name])}`);
  return { planned: PADDING + planned, setup };
}

/** Undefined if DuckDB cannot give the plan. */
export async function planOf(
  engine: Engine,
  { sql, setup = [] }: Statement,
  params: Params,
): Promise<Plan | undefined> {
  const { planned: text, setup: macros } = withoutParams(sql, params);
  const [json] = await engine.texts(
    'SELECT json_serialize_plan($text::VARCHAR, skip_null := true, skip_empty := true, optimize := false)',
    { params: { text: { type: 'string', value: text } }, setup: [...setup, ...macros] },
  );
  const plan = parseJson<{ error: boolean }>(json ?? '');
  if (plan.error) return undefined;
  const conversions: Conversion[] = [];
  visit(plan, (bound, parent) => {
    const isAverage = AVERAGES.includes(bound.name ?? '') && typeOf(bound).id === 'DOUBLE';
    const child = bound.expression_class === 'BOUND_CAST' ? bound.child : isAverage && bound.children?.[0];
    if (child && !isOfInterval(child, parent)) conversions.push({ bound, child, parent });
  });
  return { text, conversions };
}
