/** Turns the rules of a check into SQL. Values are bound, never spliced in. */

import { toMs } from '../../core/duration.ts';
import { LadingError } from '../../core/errors.ts';
import { toParam } from '../../core/param-values.ts';
import type { Param, Params, ParamType } from '../../core/params.ts';
import { type Field, requireField, type Schema } from '../../data/types/types.ts';
import { type CheckRule, isQuery } from '../../pipeline/check-rules.ts';

export type Test = { readonly name: string; readonly onFail: CheckRule['onFail'] } & (
  | { /** True for each row that breaks the rule. */ readonly badRow: string }
  | { /** A query that finds a row for each breach. */ readonly query: string; readonly fault?: string }
  | { readonly rowCount: NonNullable<CheckRule['rowCount']> }
);

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

function paramTypeOf({ type }: Field): ParamType {
  if (/^(int|float|decimal)/.test(type.kind)) return 'decimal';
  return type.kind === 'boolean' || type.kind === 'date' || type.kind === 'timestamp' ? type.kind : 'string';
}

export class CheckSql {
  readonly params: Record<string, Param> = {};
  readonly #table: string;
  readonly #schema: Schema;
  readonly #now: Param;
  #bound = 0;

  constructor(table: string, schema: Schema, runParams: Params, startedAtMs: number) {
    this.#table = quote(table);
    this.#schema = schema;
    this.#now = runParams.run_time ?? toParam('run_time', new Date(startedAtMs));
  }

  bind(param: Param): string {
    const name = `lading_check_${this.#bound++}`;
    this.params[name] = param;
    return `$${name}`;
  }

  tests(rule: CheckRule): Test[] {
    const { onFail, notNull, unique, accepted, range, rowCount, freshness, sql = '' } = rule;
    const about = (name: string): Pick<Test, 'name' | 'onFail'> => ({ name: rule.name ?? name, onFail });
    if (notNull)
      return notNull.map((column) => ({ ...about(`notNull ${column}`), badRow: `${this.#column(column)} is null` }));
    if (unique) {
      const columns = unique.map((column) => this.#column(column));
      const present = columns.map((column) => `${column} is not null`).join(' and ');
      return [
        {
          ...about(`unique ${unique.join(', ')}`),
          badRow: `${present} and count(*) over (partition by ${columns.join(', ')}) > 1`,
        },
      ];
    }
    if (accepted) {
      const values = accepted.values.map((value) => this.#value(accepted.column, value)).join(', ');
      return [
        { ...about(`accepted ${accepted.column}`), badRow: `${this.#column(accepted.column)} not in (${values})` },
      ];
    }
    if (range) {
      const beyond = (op: string, bound?: string | number | boolean): string[] =>
        bound === undefined ? [] : [`${this.#column(range.column)} ${op} ${this.#value(range.column, bound)}`];
      return [
        {
          ...about(`range ${range.column}`),
          badRow: [...beyond('<', range.min), ...beyond('>', range.max)].join(' or '),
        },
      ];
    }
    if (rowCount) return [{ ...about('rowCount'), rowCount }];
    if (freshness) return [{ ...about(`freshness ${freshness.column}`), ...this.#freshness(freshness) }];
    // The line ends keep a trailing comment from swallowing what follows.
    return [
      {
        ...about('sql'),
        ...(isQuery(sql) ? { query: sql.replace(/;\s*$/, '') } : { badRow: `(\n${sql}\n) is not true` }),
      },
    ];
  }

  /** A query for the first rows that break a rule, each as its number in the input or as its `key`. */
  firstBroken(badRow: string, key: readonly string[] | undefined, count: number): string {
    const parts = key?.map(
      (name) =>
        `${this.bind({ type: 'string', value: `${name} = ` })} || coalesce(left(${this.#column(name)}::varchar, 100), 'NULL')`,
    );
    const named = parts?.join(" || ' and ' || ") ?? "'row ' || lading_row";
    const numbered = `(select row_number() over () as lading_row, * from ${this.#table}) as ${this.#table}`;
    const judged = `select lading_row, ${named} as named, ${badRow} as bad from ${numbered}`;
    return `select named from (${judged}) where bad order by lading_row limit ${count}`;
  }

  #freshness({ column, within }: NonNullable<CheckRule['freshness']>): { query: string; fault: string } {
    const { kind } = this.#field(column).type;
    if (kind !== 'date' && kind !== 'timestamp') {
      throw new LadingError(
        'Invalid',
        `freshness needs a date or timestamp column, and "${column}" is not one. Cast it in a sql step.`,
      );
    }
    const since = `${this.bind(this.#now)} - to_milliseconds(${this.bind(toParam('within', toMs(within)))}::bigint)`;
    const query = `select 1 from ${this.#table} having (max(${this.#column(column)}) >= (${since})::${kind}) is not true`;
    return { query, fault: `no value is within ${within} of run_time` };
  }

  #field(name: string): Field {
    return this.#schema[requireField(this.#schema, name)];
  }

  #column(name: string): string {
    return quote(this.#field(name).name);
  }

  #value(column: string, value: string | number | boolean): string {
    return this.bind(toParam(column, value, paramTypeOf(this.#field(column))));
  }
}
