import { LadingError } from '../../../core/errors.ts';
import type { UpdateOptions } from './backend.ts';
import { quotePlainName, quoteTableText } from './names.ts';

/** HiveQL, or nothing for a clause that always applies. */
type Condition = string | null | undefined;

interface Clause {
  readonly condition: Condition;
  readonly action: string;
}

function clauseText(when: string, { condition, action }: Clause): string {
  return `when ${when}${condition?.trim() ? ` and (${condition})` : ''} then ${action}`;
}

function required(parts: readonly string[], call: string): string {
  if (parts.length === 0)
    throw new LadingError('Invalid', `${call} takes a condition or null, and then at least one value.`);
  return parts.join(', ');
}

/** Builds a `MERGE`. Tables and aliases are quoted; conditions and values are HiveQL, where `$name` is a parameter. */
export class MergeBuilder {
  readonly #database: string | undefined;
  readonly #run: (statement: string, options: UpdateOptions) => Promise<void>;
  #target: string | undefined;
  #source: string | undefined;
  #on: string | undefined;
  #update: Clause | undefined;
  #delete: Clause | undefined;
  #insert: Clause | undefined;

  constructor(database: string | undefined, run: (statement: string, options: UpdateOptions) => Promise<void>) {
    this.#database = database;
    this.#run = run;
  }

  mergeInto(table: string, alias: string): this {
    this.#target = `${quoteTableText(table, this.#database)} as ${quotePlainName(alias)}`;
    return this;
  }

  /** A table, or a query in parentheses. */
  using(tableOrQuery: string, alias: string): this {
    const source = tableOrQuery.trimStart().startsWith('(')
      ? tableOrQuery
      : quoteTableText(tableOrQuery, this.#database);
    this.#source = `${source} as ${quotePlainName(alias)}`;
    return this;
  }

  on(condition: string): this {
    this.#on = condition;
    return this;
  }

  /** Each assignment is `column = value`. */
  whenMatchedThenUpdate(condition: Condition, ...assignments: readonly string[]): this {
    this.#update = { condition, action: `update set ${required(assignments, 'whenMatchedThenUpdate')}` };
    return this;
  }

  whenMatchedThenDelete(condition?: Condition): this {
    this.#delete = { condition, action: 'delete' };
    return this;
  }

  /** One value for each of the table's columns, in its order. */
  whenNotMatchedInsert(condition: Condition, ...values: readonly string[]): this {
    this.#insert = { condition, action: `insert values (${required(values, 'whenNotMatchedInsert')})` };
    return this;
  }

  /** The statement. The update comes before the delete, unless it has no condition and so takes the rows that are left. */
  toString(): string {
    const calls = { mergeInto: this.#target, using: this.#source, on: this.#on };
    const missing = Object.entries(calls).find(([, given]) => !given)?.[0];
    if (missing) throw new LadingError('Invalid', `The merge is not complete. Call ${missing}().`);
    const matched = this.#update?.condition?.trim() ? [this.#update, this.#delete] : [this.#delete, this.#update];
    const clauses = [
      ...matched.flatMap((clause) => (clause ? clauseText('matched', clause) : [])),
      ...(this.#insert ? [clauseText('not matched', this.#insert)] : []),
    ];
    if (clauses.length === 0)
      throw new LadingError('Invalid', 'The merge does nothing. Call one of its when... methods.');
    return [`merge into ${this.#target} using ${this.#source} on ${this.#on}`, ...clauses].join('\n');
  }

  async merge(options: UpdateOptions = {}): Promise<void> {
    await this.#run(this.toString(), options);
  }
}
