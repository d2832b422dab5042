/** Decides what to do about each cast of a query that may change a value: tell at once, or test its rows. */
import type { Loss } from '../../core/fields.ts';
import type { Params } from '../../core/params.ts';
import type { Node } from '../ast.ts';
import type { Engine } from '../engine.ts';
import { quoteText } from '../quote.ts';
import { type FloatType, floatFor, isShort } from './literals.ts';
import { type Cast, castsIn } from './locate.ts';
import { type PlanType, typeName } from './plan.ts';
import { exactDigits, FLOAT_DIGITS, type Risk, risksOf } from './risks.ts';

export interface Suspect {
  readonly cast: Cast;
  readonly risk: Risk;
}

/** An expression to put around the operand of a cast. */
export interface Guard extends Suspect {
  /** `changed` fails the query, and so does `misplaced`, for an expression that proves not to be the operand. */
  around(value: string, changed: string, misplaced: string): string;
}

export interface Findings {
  /** Casts that surely change a constant. */
  readonly changed: Suspect[];
  readonly guards: Guard[];
}

/** Text with none of these has no fraction and no time of day. */
const FINE_TEXT = /[.:e]/i;

function isNumberAsFloat(from: PlanType, to: PlanType): boolean {
  return exactDigits(from) !== undefined && to.id in FLOAT_DIGITS;
}

function matters(from: PlanType, to: PlanType, constant: string | undefined): boolean {
  if (constant !== undefined && isNumberAsFloat(from, to)) return !isShort(constant, to.id as FloatType);
  if (constant !== undefined && from.id === 'VARCHAR' && !FINE_TEXT.test(constant)) return false;
  return risksOf(from, to, { origin: 'added', consumer: undefined }).length > 0;
}

function rowGuard(cast: Cast, risk: Risk): Guard {
  const [from, operand] = [typeName(cast.from), typeName(cast.operandType)];
  const around: Guard['around'] = (value, changed, misplaced) => {
    const hasType = `typeof(${value}) = ${quoteText(operand)}`;
    // The plan does not say which of a query's averages this is, so each is tested if it has the type.
    if (cast.origin === 'average') {
      const changes = risk.changes(`TRY_CAST(${value} AS ${from})`);
      return `CASE WHEN ${hasType} AND ${changes} THEN ${changed} ELSE ${value} END`;
    }
    const check = from === risk.from ? `WHEN NOT ${hasType} THEN ${misplaced}` : '';
    const changes = risk.changes(from === operand ? value : `CAST(${value} AS ${from})`);
    return `CASE ${check} WHEN ${changes} THEN ${changed} ELSE ${value} END`;
  };
  return { cast, risk, around };
}

function literalRisk({ from, to }: Cast): Risk {
  const fix = 'Write it with an exponent, as in 0.1e0, to take the nearest double';
  return { loss: 'floatPrecision', from: typeName(from), to: to.id, fix, changes: () => 'true' };
}

/** Undefined if DuckDB cannot give the query's plan. */
export async function examineCasts(
  engine: Engine,
  query: string,
  root: Node,
  { params, allowLoss = [] }: { readonly params: Params; readonly allowLoss?: readonly Loss[] | undefined },
): Promise<Findings | undefined> {
  const casts = await castsIn(engine, query, root, params, matters);
  if (!casts) return undefined;
  const found: Findings = { changed: [], guards: [] };
  const constants: Suspect[] = [];
  for (const cast of casts) {
    const { from, to, constant, origin } = cast;
    if (constant !== undefined && isNumberAsFloat(from, to) && origin !== 'average') {
      const risk = literalRisk(cast);
      const isChanged = origin === 'added' && floatFor(constant, to.id as FloatType) === undefined;
      if (isChanged && !allowLoss.includes(risk.loss)) found.changed.push({ cast, risk });
      found.guards.push({ cast, risk, around: (value) => `CAST(CAST(${value} AS VARCHAR) AS ${to.id})` });
      continue;
    }
    for (const risk of risksOf(from, to, cast).filter(({ loss }) => !allowLoss.includes(loss))) {
      // A literal takes its type from what is beside it, which it would not do inside a guard.
      if (constant === undefined) found.guards.push(rowGuard(cast, risk));
      else constants.push({ cast, risk });
    }
  }
  if (constants.length === 0) return found;
  const tests = constants.map(({ cast, risk }) =>
    risk.changes(`CAST(${quoteText(cast.constant as string)} AS ${typeName(cast.from)})`),
  );
  const answers = await engine.texts(`SELECT ${tests.join(', ')}`);
  found.changed.push(...constants.filter((_, i) => answers[i] === 'true'));
  return found;
}
