import { randomBytes } from 'node:crypto';
import { LadingError } from '../../core/errors.ts';
import type { Loss } from '../../core/fields.ts';
import type { Params } from '../../core/params.ts';
import { isPadded } from '../../data/predicate/padding.ts';
import { timeFit, unitOf } from '../../data/time/time-units.ts';
import { type Field, requireField } from '../../data/types/types.ts';
import { take } from '../../data/vectors/select.ts';
import type { Batch, Vector } from '../../data/vectors/vector.ts';
import { encodeParquet } from '../../formats/parquet/writer.ts';
import { LocalStore } from '../../storage/local-store.ts';
import { parquetTable, sqlUnit, storedColumn, tooWide } from '../input-types.ts';
import { quoteName } from '../quote.ts';
import { SessionProcess, type Watcher } from '../session-process.ts';
import type { Condition } from './filter.ts';

export interface ConditionOptions extends Watcher {
  readonly params: Params;
  /** Called only if DuckDB is needed. */
  tempFolder(): Promise<string>;
  /** With `timestampPrecision`, DuckDB tests a wide timestamp rounded down. The rows themselves never change. */
  readonly allowLoss?: readonly Loss[] | undefined;
  readonly memoryLimitBytes?: number | undefined;
}

function testedColumn(field: Field, index: number): string {
  return isPadded(field) ? `rtrim(c${index}, ' ') AS ${quoteName(field.name)}` : storedColumn(field, index);
}

/** Has DuckDB test rows, by handing it the columns of a condition in a file. */
export class ConditionRunner {
  readonly #session: SessionProcess;
  readonly #file: LocalStore;
  readonly #rowField: Field;
  readonly #options: ConditionOptions;

  private constructor(session: SessionProcess, file: LocalStore, name: string, options: ConditionOptions) {
    this.#session = session;
    this.#file = file;
    this.#rowField = { name, type: { kind: 'int32' } };
    this.#options = options;
  }

  static async open(options: ConditionOptions): Promise<ConditionRunner> {
    const name = `where-${randomBytes(8).toString('hex')}`;
    const file = new LocalStore(await options.tempFolder(), { sync: false }).at(`${name}.parquet`);
    const { params, allowLoss, memoryLimitBytes } = options;
    const session = SessionProcess.take(options);
    try {
      await session.open({ files: [file.localPath()], threads: 1, params, allowLoss, memoryLimitBytes });
    } catch (error) {
      await session.release();
      throw error;
    }
    return new ConditionRunner(session, file, name, options);
  }

  /** Those of `rows` for which the condition is true. */
  async narrow(batch: Batch, condition: Condition, rows: Int32Array): Promise<Int32Array> {
    const { allowLoss = [], signal } = this.#options;
    const places = condition.columns.map((name) => requireField(batch.schema, name));
    const schema = [...places.map((place) => batch.schema[place]), this.#rowField];
    const columns: Vector[] = [
      ...places.map((place) =>
        rows.length === batch.length ? batch.columns[place] : take(batch.columns[place], rows),
      ),
      { layout: 'number', length: rows.length, validity: undefined, values: rows },
    ];
    const units = schema.map(({ name, type }, i) => {
      const unit = sqlUnit(type, unitOf(timeFit(columns[i])), allowLoss);
      if (unit !== 'none') return [name, unit] as const;
      throw new LadingError('BadData', `${tooWide(`Column "${name}"`)} Comparing it with a constant needs neither.`);
    });
    const options = { timeUnits: Object.fromEntries(units), allowLoss, compression: 'none', staging: true } as const;
    await this.#file.write('', encodeParquet(schema, [{ schema, length: rows.length, columns }], options), { signal });
    const table = `SELECT ${schema.map(testedColumn).join(', ')} FROM ${parquetTable([this.#file.localPath()], schema.length)}`;
    const before = `SELECT ${quoteName(this.#rowField.name)} FROM (${table}) WHERE `;
    try {
      return (await this.#session.run('integers', { query: before + condition.sql, types: String(units) })).sort();
    } catch (failure) {
      if (!(failure instanceof LadingError)) throw failure;
      throw new LadingError(failure.kind, `"where" ${condition.sql.slice(0, 200)}: ${failure.message}`);
    }
  }

  async close(): Promise<void> {
    await this.#session.release();
    await this.#file.remove('');
  }
}
