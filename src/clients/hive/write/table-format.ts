/** What a table's file format does to values. A format whose effect is unknown is not written to. */
import { LadingError } from '../../../core/errors.ts';
import type { TableInfo } from '../client/session.ts';

export type TableFormat =
  | { readonly kind: 'orc' | 'parquet' | 'avro' }
  | {
      readonly kind: 'text';
      readonly fieldSeparator: string;
      /** What separates a list's items, and a map's key from its value. */
      readonly innerSeparators: string;
      readonly nullText: string;
    };

const TEXT_SERDE = 'org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe';
/** Settings under which a text table does not read back what was written to it. */
const LOSSY_TEXT = /^(skip\.(header|footer)\.line\.count|serialization\.encoding|timestamp\.formats|escape\.delim)$/;

function refuse(what: string): never {
  const fix = 'Write to an ORC table, and copy from it with hive.execute.';
  throw new LadingError('Invalid', `It is ${what}, so Lading cannot promise that it keeps each value. ${fix}`);
}

/** Hive reads a separator as a byte's number if it can, and else takes its first character. */
function separator(setting: string | undefined, fallback: string): string {
  if (!setting) return fallback;
  return /^-?\d{1,3}$/.test(setting) ? String.fromCharCode(Number(setting) & 0xff) : setting[0];
}

function textFormat(table: TableInfo): TableFormat {
  if (table.serde !== TEXT_SERDE) refuse(`stored through ${table.serde}`);
  const settings: Readonly<Record<string, string | undefined>> = { ...table.serdeProperties, ...table.properties };
  const lossy = Object.keys(settings).find((key) => LOSSY_TEXT.test(key) && !/^(0|utf-?8)$/i.test(settings[key] ?? ''));
  if (lossy) refuse(`a text table with ${lossy}`);
  const fieldSeparator = separator(settings['field.delim'] ?? settings['serialization.format'], '\x01');
  // Hive 2 and older misspell the key.
  const items = separator(settings['collection.delim'] ?? settings['colelction.delim'], '\x02');
  const innerSeparators = items + separator(settings['mapkey.delim'], '\x03');
  if (/[^\0-\x7f]/.test(fieldSeparator + innerSeparators)) refuse('a text table with a separator that is not ASCII');
  return { kind: 'text', fieldSeparator, innerSeparators, nullText: settings['serialization.null.format'] ?? '\\N' };
}

/** A table that is yet to be created is ORC. */
export function formatOf(table: TableInfo | undefined): TableFormat {
  if (table === undefined) return { kind: 'orc' };
  if (table.kind === 'view' || table.kind === 'materializedView') {
    throw new LadingError('Invalid', 'It is a view. Write to a table.');
  }
  if (table.storageHandler) refuse(`stored by ${table.storageHandler}`);
  if (table.format === 'other') refuse(`stored through ${table.serde}`);
  return table.format === 'text' ? textFormat(table) : { kind: table.format };
}
