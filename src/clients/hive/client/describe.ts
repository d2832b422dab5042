/** Reads the output of DESCRIBE FORMATTED, which is the only way to see a table's details through HiveServer2. */

import { located } from '../../../core/errors.ts';
import type { Field, Schema } from '../../../data/types/types.ts';
import type { TableName } from '../hiveql/quote.ts';
import { fromHiveType } from '../type-map.ts';

export interface TableInfo extends TableName {
  /** Without the partition columns, which follow them in `select *`. */
  readonly columns: Schema;
  readonly partitionColumns: Schema;
  readonly kind: 'managed' | 'external' | 'view' | 'materializedView';
  readonly transactional: false | 'full' | 'insertOnly';
  readonly format: 'orc' | 'parquet' | 'text' | 'avro' | 'other';
  readonly location: string | undefined;
  readonly properties: Readonly<Record<string, string>>;
  /** In seconds since 1970. It differs once the table has been dropped and made again. */
  readonly createTime: string;
  readonly serde: string;
  readonly serdeProperties: Readonly<Record<string, string>>;
  /** Each column that has a DEFAULT, with its HiveQL. Only HiveServer2's description has them. */
  readonly defaults?: readonly (readonly [column: string, expression: string])[];
  readonly buckets?: {
    readonly count: number;
    readonly columns: readonly string[];
    readonly sortedBy: readonly string[];
  };
  /** The class that keeps the table elsewhere, as for Iceberg or HBase. */
  readonly storageHandler?: string;
}

type Row = readonly (string | null)[];

const KINDS: Readonly<Record<string, TableInfo['kind']>> = {
  EXTERNAL_TABLE: 'external',
  VIRTUAL_VIEW: 'view',
  MATERIALIZED_VIEW: 'materializedView',
};

const FORMATS: readonly (readonly [RegExp, TableInfo['format']])[] = [
  [/\.OrcInputFormat$/, 'orc'],
  [/\.MapredParquetInputFormat$/, 'parquet'],
  [/\.AvroContainerInputFormat$/, 'avro'],
  [/\.TextInputFormat$/, 'text'],
];

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

function unescapeJava(text: string): string {
  return text.replace(/\\(?:u([0-9a-f]{4})|(.))/gi, (_, hex: string | undefined, character: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[character] ?? character),
  );
}

/** Rows under each `# Heading`. The columns come first, with no heading. */
function sectionsOf(rows: readonly Row[]): Map<string, string[][]> {
  let current: string[][] = [];
  const sections = new Map([['', current]]);
  for (const row of rows) {
    const cells = [row[0]?.trim() ?? '', row[1]?.trim() ?? '', row[2]?.trimEnd() ?? ''];
    if (cells[0].startsWith('# ') && cells[1] === '') {
      current = [];
      if (!sections.has(cells[0].slice(2))) sections.set(cells[0].slice(2), current);
    } else if (cells[1] !== 'data_type') current.push(cells);
  }
  return sections;
}

/** A comment's later lines come as rows with no name or type. */
function fieldsIn(rows: readonly string[][] = []): Field[] {
  return rows
    .filter(([name, type]) => name !== '' && type !== '')
    .map(([name, type]) => {
      try {
        return { name, type: fromHiveType(type) };
      } catch (error) {
        throw located(`Column "${name}"`, error);
      }
    });
}

function propertiesIn(rows: readonly string[][], heading: string): Record<string, string> {
  const start = rows.findIndex(([label]) => label === heading);
  const listed = start < 0 ? [] : rows.slice(start + 1).filter(([label, key]) => label === '' && key !== '');
  return Object.fromEntries(listed.map(([, key, value]) => [key, unescapeJava(value)]));
}

export function formatOfInput(inputFormat: string): TableInfo['format'] {
  return FORMATS.find(([pattern]) => pattern.test(inputFormat))?.[1] ?? 'other';
}

/** What kind of table it is, from the metastore's own words. */
export function storageOf(
  tableType: string,
  inputFormat: string,
  properties: TableInfo['properties'],
): Pick<TableInfo, 'kind' | 'transactional' | 'format' | 'storageHandler'> {
  const property = (key: string): string | undefined =>
    Object.entries(properties)
      .find(([name]) => name.toLowerCase() === key)?.[1]
      .toLowerCase();
  const insertOnly = property('transactional_properties') === 'insert_only';
  return {
    kind: KINDS[tableType] ?? 'managed',
    transactional: property('transactional') === 'true' && (insertOnly ? 'insertOnly' : 'full'),
    format: formatOfInput(inputFormat),
    ...(properties.storage_handler !== undefined && { storageHandler: properties.storage_handler }),
  };
}

/** Empty unless the server runs in UTC. It prints the time in its own zone, under a name that may stand for several. */
function secondsOf(printed: string): string {
  return / (UTC|GMT) \d{4}$/.test(printed) ? String(Date.parse(printed) / 1000) : '';
}

/** DESCRIBE FORMATTED pads its values, so a text table's separator that is a space reads as empty there. */
export function hasBlankSettings({ format, properties, serdeProperties }: TableInfo): boolean {
  return format === 'text' && Object.values({ ...properties, ...serdeProperties }).includes('');
}

/** Adds what only the output of DESCRIBE EXTENDED has exactly: the time as a number, and settings that are spaces. */
export function withExtended(info: TableInfo, rows: readonly Row[]): TableInfo {
  const details = rows.find(([label]) => /^Detailed \w+ Information/.test(label ?? ''))?.join('\t') ?? '';
  const [storage, own] = [details.lastIndexOf('serdeInfo:SerDeInfo('), details.lastIndexOf(', parameters:{')];
  const unpadded = (settings: TableInfo['properties'], text: string): TableInfo['properties'] => {
    const spaces = new Map([...text.matchAll(/([\w.]+)=( +)(?=, |\})/g)].map(([, key, value]) => [key, value]));
    return Object.fromEntries(Object.entries(settings).map(([key, value]) => [key, value || (spaces.get(key) ?? '')]));
  };
  return {
    ...info,
    createTime: info.createTime || (/, createTime:(\d+), lastAccessTime:/.exec(details)?.[1] ?? ''),
    serdeProperties: unpadded(info.serdeProperties, details.slice(storage, own)),
    properties: unpadded(info.properties, details.slice(own)),
  };
}

function afterColon(text: string): string {
  return text.slice(text.indexOf(':') + 1);
}

export function parseDescription(table: TableName, rows: readonly Row[]): TableInfo {
  const sections = sectionsOf(rows);
  const details = sections.get('Detailed Table Information') ?? [];
  const storage = sections.get('Storage Information') ?? [];
  const labelled = [...details, ...storage];
  const value = (label: string): string => labelled.find(([first]) => first === `${label}:`)?.[1] ?? '';
  const properties = propertiesIn(details, 'Table Parameters:');
  const buckets = {
    count: Number(value('Num Buckets')),
    columns: value('Bucket Columns').slice(1, -1).split(', ').filter(Boolean),
    sortedBy: [...value('Sort Columns').matchAll(/col:(.*?), order:/g)].map((match) => match[1]),
  };
  const defaults = (sections.get('Default Constraints') ?? [])
    .filter(([column, expression]) => column.startsWith('Column Name:') && expression.startsWith('Default Value:'))
    .map(([column, expression]) => [afterColon(column), afterColon(expression)] as const);
  return {
    database: table.database,
    name: table.name,
    columns: fieldsIn(sections.get('')),
    partitionColumns: fieldsIn(sections.get('Partition Information')),
    ...storageOf(value('Table Type'), value('InputFormat'), properties),
    location: value('Location') || undefined,
    properties,
    createTime: secondsOf(value('CreateTime')),
    serde: value('SerDe Library'),
    serdeProperties: propertiesIn(storage, 'Storage Desc Params:'),
    ...(defaults.length > 0 && { defaults }),
    ...(buckets.count > 0 && { buckets }),
  };
}
