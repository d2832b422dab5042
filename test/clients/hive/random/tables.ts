/** Makes a random table in Hive, with a history of changes, and keeps the rows that it must then hold. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pythonWith } from '../../../../sandbox/python.ts';
import { run } from '../../../formats/orc/support.ts';
import type { HiveReader } from '../../../support/hive-reader.ts';
import {
  type Cell,
  type Column,
  columnList,
  type Dice,
  hiveType,
  type Limits,
  leaf,
  type Type,
  WIDER,
} from './model.ts';

export interface Format {
  name: string;
  storage: string;
  limits: Limits;
  /** The table's properties, if it is managed. */
  managed?: string;
  /** Who writes its files. Default: Hive. */
  writer?: 'pyarrow' | 'json';
  /** Its files' columns are found by position, so one may be renamed. */
  byPosition?: boolean;
}

const serde = (name: string) => `row format serde 'org.apache.hadoop.hive.serde2.${name}'`;
const JSON_STORAGE = `${serde('JsonSerDe')} stored as textfile`;
const ACID = "'transactional'='true'";
const INSERT_ONLY = `${ACID}, 'transactional_properties'='insert_only'`;
const FOREIGN = { timeDigits: 6, modern: true } as const;
const DELIMITED = { limits: { delimited: true }, byPosition: true };

export const FORMATS: Format[] = [
  { name: 'pyarrow parquet', storage: 'stored as parquet', limits: FOREIGN, writer: 'pyarrow' },
  { name: 'orc', storage: 'stored as orc', limits: {}, byPosition: true },
  { name: 'transactional', storage: 'stored as orc', limits: {}, managed: ACID, byPosition: true },
  { name: 'parquet', storage: 'stored as parquet', limits: {} },
  { name: 'text', storage: "row format delimited fields terminated by '|'", ...DELIMITED },
  { name: 'avro', storage: 'stored as avro', limits: { timeDigits: 3, avro: true } },
  { name: 'insert-only', storage: 'stored as parquet', limits: {}, managed: INSERT_ONLY },
  { name: 'pyarrow orc', storage: 'stored as orc', limits: FOREIGN, writer: 'pyarrow', byPosition: true },
  { name: 'json', storage: JSON_STORAGE, limits: {}, writer: 'json' },
  { name: 'csv', storage: serde('OpenCSVSerde'), limits: { flat: true, delimited: true }, byPosition: true },
  { name: 'sequence', storage: 'stored as sequencefile', ...DELIMITED },
  { name: 'rcfile', storage: 'stored as rcfile', limits: { noEmptyBinary: true }, byPosition: true },
];

const quoted = (text: string) => `'${text.replace(/['\\]/g, '\\$&')}'`;

/** Every leaf is a string, since Hive reads a bare number through a double. */
function asJson(type: Type, cell: Cell): unknown {
  if (cell === null) return null;
  if (type.kind === 'leaf')
    return type.name === 'binary' ? Buffer.from(cell as string, 'hex').toString('base64') : cell;
  if (type.kind === 'array') return (cell as Cell[]).map((item) => asJson(type.item, item));
  if (type.kind === 'map') return Object.fromEntries((cell as Cell[][]).map(([k, v]) => [k, asJson(type.value, v)]));
  return Object.fromEntries(type.fields.map((field, i) => [field.name, asJson(field.type, cell[i])]));
}

export class RandomTable {
  readonly name: string;
  readonly format: Format;
  readonly limits: Limits;
  readonly partitionColumns: Column[];
  columns: Column[];
  /** What was done to it, for a failure's message. */
  readonly history: string[] = [];
  held: { own: Cell[]; partition: Cell[] }[] = [];
  readonly #dice: Dice;
  readonly #hive: HiveReader;
  readonly #folder: string;
  #loads = 0;

  constructor(dice: Dice, hive: HiveReader, name: string, folder: string, format: Format, limits: Limits = {}) {
    [this.#dice, this.#hive, this.name, this.#folder, this.format] = [dice, hive, name, join(folder, name), format];
    this.limits = { ...format.limits, ...limits };
    const more = Array.from({ length: 7 }, (_, i) => ({ name: `c${i}`, type: dice.type(this.limits) }));
    this.columns = [{ name: 'id', type: leaf('int') }, ...more];
    this.partitionColumns = dice.partitionColumns();
  }

  get allColumns(): Column[] {
    return [...this.columns, ...this.partitionColumns];
  }

  get rows(): Cell[][] {
    return this.held.map(({ own, partition }) => [...this.columns.map((_, i) => own[i] ?? null), ...partition]);
  }

  async sql(statement: string) {
    this.history.push(statement.replaceAll(this.name, 't').replaceAll(/ location '.*?'/g, ''));
    await this.#hive.ask(statement);
  }

  async create() {
    const { storage, managed } = this.format;
    const partitioned = this.partitionColumns.length > 0 ? `partitioned by (${columnList(this.partitionColumns)})` : '';
    const bucketed = this.format.writer || !this.#dice.oneIn(6) ? '' : 'clustered by (id) into 2 buckets';
    const end = managed ? `tblproperties (${managed})` : `location '${this.#folder}/data'`;
    const head = `create ${managed ? '' : 'external '}table ${this.name} (${columnList(this.columns)})`;
    await this.sql(`${head} ${partitioned} ${bucketed} ${storage} ${end}`);
  }

  drawPartition(): Cell[] {
    return this.partitionColumns.map(({ type }) => this.#dice.partitionValue(type as never, this.limits));
  }

  drawRows(): Cell[][] {
    return this.#dice.rows(this.columns, this.limits, 10_000 * this.#loads++);
  }

  /** Adds rows to a new partition, since Hive itself loses what it adds to one that is out of date. */
  async load() {
    const partition = this.drawPartition();
    // The repair that finds a partition of NULL fails on a number's.
    const isNumber = ({ type }) => /int|float|double|decimal/.test(type.name);
    if (this.format.writer && partition.includes(null) && this.partitionColumns.some(isNumber)) return this.load();
    if (partition.length > 0 && this.held.some((row) => String(row.partition) === String(partition))) return;
    const rows = this.drawRows();
    await (this.format.writer ? this.#addFile(rows, partition) : this.#insert(rows, partition));
    this.held.push(...rows.map((own) => ({ own, partition })));
  }

  async alter() {
    const dice = this.#dice;
    const cascade = this.partitionColumns.length > 0 && dice.oneIn(2) ? ' cascade' : '';
    const change = async (old: Column, changed: Column) => {
      await this.sql(`alter table ${this.name} change ${old.name} ${columnList([changed])}${cascade}`);
      this.columns = this.columns.map((column) => (column === old ? changed : column));
    };
    const narrow = this.columns.slice(1).filter(({ type }) => WIDER[hiveType(type)]);
    const kind = dice.pick(['add', 'widen', 'widen', 'rename', 'delete', 'analyze']);
    if (kind === 'widen' && narrow.length > 0 && this.format.writer !== 'json') {
      const old = dice.pick(narrow);
      await change(old, { ...old, type: leaf(WIDER[hiveType(old.type)]) });
    } else if (kind === 'rename' && this.format.byPosition) {
      const old = dice.pick(this.columns.slice(1));
      await change(old, { ...old, name: `${old.name}x` });
    } else if (kind === 'delete' && this.format.managed === ACID) {
      await this.sql(`delete from ${this.name} where id % 3 = 1`);
      this.held = this.held.filter(({ own }) => Number(own[0]) % 3 !== 1);
    } else if (kind === 'analyze') await this.sql(`analyze table ${this.name} compute statistics for columns id`);
    else if (!this.limits.flat && this.format.writer !== 'json') {
      const added = { name: `n${this.columns.length}`, type: dice.type(this.limits) };
      await this.sql(`alter table ${this.name} add columns (${columnList([added])})${cascade}`);
      this.columns = [...this.columns, added];
    }
  }

  /** Later partitions are in another format than the earlier ones. */
  async changeFormat(format: string) {
    await this.sql(`alter table ${this.name} set fileformat ${format}`);
  }

  #writeJson(folder: string, columns: Column[], rows: Cell[][]) {
    mkdirSync(folder, { recursive: true });
    const lines = rows.map((row) => JSON.stringify(asJson({ kind: 'struct', fields: columns }, row)));
    writeFileSync(join(folder, `${this.#loads}.json`), lines.join('\n'));
  }

  /** Gives the name of a new JSON table with these rows. */
  async source(columns: Column[], rows: Cell[][]) {
    const [name, folder] = [`${this.name}_${this.#loads}`, join(this.#folder, `source${this.#loads}`)];
    this.#writeJson(folder, columns, rows);
    await this.#hive.ask(`create external table ${name} (${columnList(columns)}) ${JSON_STORAGE} location '${folder}'`);
    return name;
  }

  async #insert(rows: Cell[][], partition: Cell[]) {
    const all = rows.map((row) => [...row, ...partition]);
    await this.#hive.ask(`insert into ${this.name} select * from ${await this.source(this.allColumns, all)}`);
    this.history.push(`insert ${rows.length} rows into ${JSON.stringify(partition)}`);
  }

  async #addFile(rows: Cell[][], partition: Cell[]) {
    const escaped = (text) => text?.replace(/[/=%:']/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
    const names = partition.map(
      (text, i) => `${this.partitionColumns[i].name}=${escaped(text) ?? '__HIVE_DEFAULT_PARTITION__'}`,
    );
    const folder = join(this.#folder, 'data', ...names);
    if (this.format.writer === 'json') this.#writeJson(folder, this.columns, rows);
    else {
      mkdirSync(folder, { recursive: true });
      const options = { use_dictionary: this.#dice.oneIn(2), use_deprecated_int96_timestamps: this.#dice.oneIn(2) };
      const format = this.format.name.split(' ')[1];
      const job = { columns: this.columns, rows, format, options, path: join(folder, `part-${this.#loads}`) };
      writeFileSync(join(this.#folder, 'job.json'), JSON.stringify(job));
      const script = join(import.meta.dirname, 'write-file.py');
      await run(await pythonWith(['pyarrow==26.0.1']), [script, join(this.#folder, 'job.json')]);
      this.history.push(`pyarrow writes ${rows.length} rows with ${JSON.stringify(options)}`);
    }
    const spec = partition.map((text, i) => `${this.partitionColumns[i].name}=${quoted((text as string) ?? '')}`);
    // No statement may name the partition of NULL.
    if (partition.includes(null)) await this.sql(`msck repair table ${this.name}`);
    else if (spec.length > 0)
      await this.sql(`alter table ${this.name} add partition (${spec}) location ${quoted(folder)}`);
  }
}
