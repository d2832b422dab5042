/** Which casts can change a value, and the SQL that tells whether one does. */
import type { Loss } from '../../core/fields.ts';
import type { Cast } from './locate.ts';
import { type PlanType, typeName } from './plan.ts';

export interface Risk {
  readonly loss: Loss;
  /** The types, or the members of nested types, between which the value changes. */
  readonly from: string;
  readonly to: string;
  readonly fix: string;
  /** A condition that is true if the cast changes `value`. */
  changes(value: string): string;
}

type Use = Pick<Cast, 'origin' | 'consumer'>;

const INTEGER_DIGITS: Readonly<Record<string, number>> = {
  TINYINT: 3,
  SMALLINT: 5,
  INTEGER: 10,
  BIGINT: 19,
  HUGEINT: 39,
};
/** Every decimal number of so many digits comes back from the type unchanged. */
export const FLOAT_DIGITS: Readonly<Record<string, number>> = { FLOAT: 6, DOUBLE: 15 };
/** The `consumer` of the operands of a `%` that DuckDB works out in doubles, though both are exact. */
export const EXACT_REMAINDER = 'remainder';
/** Digits after the seconds. */
const TIME_DIGITS: Readonly<Record<string, number>> = {
  DATE: -1,
  TIMESTAMP_S: 0,
  TIMESTAMP_MS: 3,
  TIMESTAMP: 6,
  'TIMESTAMP WITH TIME ZONE': 6,
  TIMESTAMP_NS: 9,
  TIME: 6,
  'TIME WITH TIME ZONE': 6,
  TIME_NS: 9,
  INTERVAL: 6,
};
/** Functions whose result does not depend on the digits below a microsecond. */
const CALENDAR_FUNCTION =
  /^(?:date_?(?:part|trunc|diff)|time_bucket|last_day|(?:iso)?(?:year|dow)|(?:day|week|month|year)\w*|quarter|decade|century|millennium|era|hour|minute|(?:milli|micro)?second|epoch_[mu]s)$/;

export function exactDigits({ id, type_info: info }: PlanType): { digits: number; scale: number } | undefined {
  if (id === 'DECIMAL') return { digits: info?.width ?? 0, scale: info?.scale ?? 0 };
  const digits = id === 'BIGNUM' ? Number.POSITIVE_INFINITY : INTEGER_DIGITS[id.replace(/^U/, '')];
  return digits === undefined ? undefined : { digits, scale: 0 };
}

function viaText(value: string, type: string): string {
  return `TRY_CAST(CAST(${value} AS VARCHAR) AS ${type})`;
}

/** CASE, unlike AND, never evaluates the slow test for a row that fails the quick one. */
function onlyIf(quick: string, slow: string): string {
  return `CASE WHEN ${quick} THEN ${slow} END`;
}

/** A float stands for a number if either its shortest text or its binary value, at that scale, is the number. */
function exactToFloat(from: PlanType, to: string, { origin }: Use): Risk['changes'] | undefined {
  const { digits = 0, scale = 0 } = exactDigits(from) ?? {};
  if (digits <= FLOAT_DIGITS[to]) return undefined;
  const type = typeName(from);
  return (value) => {
    const float = origin === 'average' ? viaText(value, to) : `TRY_CAST(${value} AS ${to})`;
    const binary = `TRY_CAST(printf('%.${scale}f', CAST(${float} AS DOUBLE)) AS ${type})`;
    const differs = onlyIf(`${viaText(float, type)} IS DISTINCT FROM ${value}`, `${binary} IS DISTINCT FROM ${value}`);
    const isLong = `abs(TRY_CAST(${value} AS DOUBLE)) >= 1e${FLOAT_DIGITS[to] - scale}`;
    const needsScale = `TRY_CAST(TRY_CAST(${value} AS DECIMAL(15,6)) AS ${type}) IS DISTINCT FROM ${value}`;
    return onlyIf(isLong, origin === 'average' && scale > 6 ? onlyIf(needsScale, differs) : differs);
  };
}

/** DuckDB multiplies by the power of ten in floating point, which makes up digits that the value never had. */
function floatToDecimal(from: string, to: PlanType): Risk['changes'] | undefined {
  const { digits = 0, scale = 0 } = exactDigits(to) ?? {};
  if (scale === 0 || digits <= FLOAT_DIGITS[from]) return undefined;
  const type = typeName(to);
  return (value) => {
    const given = `TRY_CAST(${value} AS ${type})`;
    const binary = `TRY_CAST(printf('%.${scale}f', CAST(${value} AS DOUBLE)) AS ${type})`;
    const differs = onlyIf(`${given} <> ${viaText(value, type)}`, `${given} IS DISTINCT FROM ${binary}`);
    return onlyIf(`abs(${value}) >= 1e${FLOAT_DIGITS[from] - scale}`, differs);
  };
}

function fromText(to: PlanType): Pick<Risk, 'loss' | 'changes'> | undefined {
  const [type, scale, digits] = [typeName(to), exactDigits(to)?.scale, TIME_DIGITS[to.id]];
  if (scale !== undefined) {
    const changes = (value: string): string =>
      `CASE WHEN contains(lower(${value}), 'e')
        THEN TRY_CAST(${value} AS DOUBLE) <> ${viaText(`TRY_CAST(${value} AS ${type})`, 'DOUBLE')}
        ELSE regexp_matches(${value}, '\\.\\d{${scale}}\\d*[1-9]') END`;
    return { loss: 'decimalScale', changes };
  }
  if (digits === undefined) return undefined;
  const dropped = [
    digits < 0 ? '[ T][0:.]*[1-9]' : `:\\d\\d\\.\\d{${digits}}\\d*[1-9]`,
    ...(/ZONE|INTERVAL|DATE/.test(type) ? [] : [':[\\d.]+ ?[+-][0:]*[1-9]']),
  ];
  const changes = (value: string): string => `regexp_matches(trim(${value}), '${dropped.join('|')}')`;
  return { loss: 'timestampPrecision', changes };
}

function scalarRisk(source: PlanType, target: PlanType, use: Use): Risk | undefined {
  const [from, to] = [typeName(source), typeName(target)];
  const risk = (loss: Loss, fix: string, changes: Risk['changes'] | undefined): Risk | undefined =>
    changes && { loss, from, to, fix, changes };
  const roundTrip = (value: string): string =>
    `TRY_CAST(TRY_CAST(${value} AS ${to}) AS ${from}) IS DISTINCT FROM ${value}`;
  const oneType = 'Cast it and the values that it is combined with to one type that holds them all';
  const [exactFrom, exactTo] = [exactDigits(source), exactDigits(target)];
  if (use.origin === 'written') {
    const fix = `Cast it to VARCHAR first, and then to ${to}`;
    return from in FLOAT_DIGITS ? risk('floatPrecision', fix, floatToDecimal(from, target)) : undefined;
  }
  if (use.consumer === EXACT_REMAINDER) {
    const fix = 'Cast the operands of % to decimals that need at most 38 digits together';
    return risk('floatPrecision', fix, (value) => `${value} IS NOT NULL`);
  }
  if (exactFrom && to in FLOAT_DIGITS) {
    const fix = 'Keep to exact arithmetic, such as * 0.01 or // in place of / 100';
    return risk('floatPrecision', use.consumer === '/' ? fix : oneType, exactToFloat(source, to, use));
  }
  if (exactFrom && exactTo)
    return exactTo.scale < exactFrom.scale ? risk('decimalScale', oneType, roundTrip) : undefined;
  if (from in FLOAT_DIGITS && exactTo) {
    return risk('decimalScale', oneType, (value) => `${viaText(`TRY_CAST(${value} AS ${to})`, from)} <> ${value}`);
  }
  if (from === 'DOUBLE' && to === 'FLOAT') return risk('floatPrecision', oneType, roundTrip);
  if (from === 'VARCHAR') {
    const found = fromText(target);
    return found && risk(found.loss, 'Cast the text to a type that holds all of it', found.changes);
  }
  if (!(TIME_DIGITS[to] < TIME_DIGITS[from])) return undefined;
  if (from !== 'TIMESTAMP_NS') return risk('timestampPrecision', oneType, roundTrip);
  // Before 1970 DuckDB rounds up, which may reach the next second or day.
  const reachesNext = (value: string): string => `epoch_ns(${value}) % 1000000000 BETWEEN -999 AND -1`;
  const fix = 'Calculate with epoch_ns() and make_timestamp_ns(), or cast the other values to TIMESTAMP_NS';
  const isCalendar = CALENDAR_FUNCTION.test(use.consumer ?? '');
  return risk('timestampPrecision', fix, isCalendar ? reachesNext : roundTrip);
}

function within(risks: readonly Risk[], test: (value: string, changes: Risk['changes']) => string): Risk[] {
  return risks.map((risk) => ({ ...risk, changes: (value) => test(value, risk.changes) }));
}

/** One for each member, at any depth, that the cast may change. */
export function risksOf(from: PlanType, to: PlanType, use: Use, depth = 0): Risk[] {
  const [source, target] = [from.type_info, to.type_info];
  if (source?.child_type && target?.child_type) {
    return within(risksOf(source.child_type, target.child_type, use, depth + 1), (value, changes) => {
      const items = from.id === 'MAP' ? `map_entries(${value})` : value;
      return `list_bool_or(list_transform(${items}, lambda lading_${depth}: ${changes(`lading_${depth}`)}))`;
    });
  }
  if (from.id !== 'STRUCT' || to.id !== 'STRUCT') return [scalarRisk(from, to, use) ?? []].flat();
  const targets = target?.child_types ?? [];
  return (source?.child_types ?? []).flatMap(({ first: name, second: type }, i) => {
    const byName = targets.find(({ first }) => first?.toLowerCase() === name?.toLowerCase());
    const member = name && targets[0]?.first ? byName : targets[i];
    const extract = name ? 'struct_extract_at' : 'struct_extract';
    const risks = member ? risksOf(type, member.second, use, depth) : [];
    return within(risks, (value, changes) => changes(`${extract}(${value}, ${i + 1})`));
  });
}
