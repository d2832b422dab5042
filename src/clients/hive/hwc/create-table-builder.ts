import { LadingError } from '../../../core/errors.ts';
import { quoteString } from '../hiveql/names.ts';
import { quotePlainName } from './names.ts';

/** Whether the text can be nothing but one type. Whether Hive has that type is for Hive to say. */
function isOneType(text: string): boolean {
  let rest = text.replace(/`(?:[^`${}]|``)+`/g, 'name').replace(/\( *\d+ *(?:, *\d+ *)?\)/g, '');
  for (let before = ''; before !== rest; ) [before, rest] = [rest, rest.replace(/<[\w\s:,]+>/g, '')];
  return /^\s*(?:\w+|double precision|timestamp with local time zone)\s*$/i.test(rest);
}

function definition(name: string, type: string): string {
  if (isOneType(type)) return `${quotePlainName(name)} ${type}`;
  const fix = 'Write one such as bigint, decimal(18,2) or array<string>.';
  throw new LadingError('Invalid', `Column "${name}": ${JSON.stringify(type)} is not a Hive type. ${fix}`);
}

/** Builds a `CREATE TABLE` for an ORC table, which is transactional unless a property says otherwise. */
export class CreateTableBuilder {
  readonly #table: string;
  readonly #run: (statement: string, repeatable: boolean) => Promise<void>;
  readonly #columns: string[] = [];
  readonly #partitions: string[] = [];
  readonly #properties = new Map([['transactional', 'true']]);
  #buckets = '';
  #ifNotExists = false;

  constructor(quotedTable: string, run: (statement: string, repeatable: boolean) => Promise<void>) {
    this.#table = quotedTable;
    this.#run = run;
  }

  ifNotExists(): this {
    this.#ifNotExists = true;
    return this;
  }

  column(name: string, type: string): this {
    this.#columns.push(definition(name, type));
    return this;
  }

  partition(name: string, type: string): this {
    this.#partitions.push(definition(name, type));
    return this;
  }

  prop(key: string, value: string): this {
    this.#properties.set(key, value);
    return this;
  }

  clusterBy(buckets: number, ...columns: readonly string[]): this {
    if (!Number.isSafeInteger(buckets) || buckets < 1 || columns.length === 0) {
      throw new LadingError('Invalid', 'clusterBy takes a number of buckets above 0, and then at least one column.');
    }
    this.#buckets = `clustered by (${columns.map(quotePlainName).join(', ')}) into ${buckets} buckets`;
    return this;
  }

  /** The statement. */
  toString(): string {
    if (this.#columns.length === 0)
      throw new LadingError('Invalid', `Table ${this.#table} has no column. Call column().`);
    const properties = [...this.#properties].map((pair) => pair.map(quoteString).join('='));
    return [
      `create table ${this.#ifNotExists ? 'if not exists ' : ''}${this.#table} (${this.#columns.join(', ')})`,
      this.#partitions.length > 0 && `partitioned by (${this.#partitions.join(', ')})`,
      this.#buckets,
      `stored as orc tblproperties (${properties.join(', ')})`,
    ]
      .filter(Boolean)
      .join(' ');
  }

  async create(): Promise<void> {
    await this.#run(this.toString(), this.#ifNotExists);
  }
}
