/** Fits rows to a table's columns. PostgreSQL would round or cut a value that does not fit, so each is checked here first. */
import {
  type Batch,
  batchToText,
  castBatch,
  type DataType,
  LadingError,
  type Schema,
  type StepContext,
} from 'lading/connector';
import { type Column, findColumn, type Table } from '../client/tables.js';
import { secondDigits, sqlTypeOf, toPostgres, typeOf } from '../type-map.js';

/** A column of the table, and the column of the rows that fills it. */
export interface Target extends Column {
  readonly source: string;
}

/** An enum, and a `numeric` with no precision, take text as it is or refuse it. */
function writtenAs({ name, sqlType, isEnum }: Column): DataType {
  const type = isEnum || sqlType === 'numeric' ? { kind: 'string' as const } : typeOf(sqlType);
  if (type) return type;
  throw new LadingError(
    'BadData',
    `Column "${name}" has the type ${sqlType}, which is not written. Leave the column out.`,
  );
}

/** For a table that does not exist yet, the columns that it will get. */
export function targetsOf(schema: Schema, table: Table | undefined): Target[] {
  return schema.map((field) => {
    const column = table
      ? findColumn(table.columns, field.name)
      : { name: field.name, sqlType: sqlTypeOf(field), isEnum: false };
    if (!column) throw new LadingError('BadData', `The table has no column "${field.name}". Add it, or leave it out.`);
    writtenAs(column);
    return { ...column, source: field.name };
  });
}

/** The text of each value, column by column. `firstRow` is how many rows come before the batch. */
export function textColumns(
  batch: Batch,
  targets: readonly Target[],
  firstRow: number,
  { allowLoss }: StepContext,
): (string | null)[][] {
  const schema = targets.map((target) => ({ name: target.source, type: writtenAs(target) }));
  const rows = batchToText(castBatch(batch, schema, { firstRow, allowLoss }));
  return targets.map(({ source, sqlType }, i) => {
    const digits = secondDigits(sqlType);
    const refuse = (row: number, why: string): never => {
      throw new LadingError('BadData', `Column "${source}", row ${firstRow + row + 1}: ${why}`);
    };
    return rows.map(({ [i]: text }, row) => {
      if (text === null) return null;
      if (text.includes('\0')) refuse(row, "PostgreSQL's text cannot hold a NUL. Replace it in a sql step.");
      if (digits === undefined) return toPostgres(schema[i].type, text);
      const [, seconds, fraction = '', zone] = /^(.*?)(?:\.(\d+))?(Z?)$/.exec(text) as RegExpExecArray;
      if (/[1-9]/.test(fraction.slice(digits)) && !allowLoss.includes('timestampPrecision'))
        refuse(
          row,
          `${sqlType} keeps ${digits} digits of a second. Accept the loss with allowLoss: [timestampPrecision].`,
        );
      return `${seconds}.${fraction.slice(0, digits) || 0}${zone}`;
    });
  });
}
