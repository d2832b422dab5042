import type { Predicate, Schema } from 'lading/connector';
import pg from 'pg';
import { quoteName } from '../client/tables.js';

/** Numbers and times have one order in both systems. Text does not, since PostgreSQL follows a collation. */
const ORDERED = ['int16', 'int32', 'int64', 'decimal', 'date', 'timestamp'];
/** A number, or a time that PostgreSQL reads with no rounding. */
const EXACT = /^(-?[\d.]+|(?!0000)\d{4}-\d\d-\d\d( [\d:]{8}(\.\d{1,6})?Z?)?)$/;

/** A condition that keeps at least the rows that match. Lading applies the whole `where` again. */
export function pushedDown(predicate: Predicate, schema: Schema): string {
  const isExact = (column: string, values: readonly string[]): boolean =>
    schema.some(({ name, type }) => name === column && ORDERED.includes(type.kind)) &&
    values.every((value) => EXACT.test(value));
  switch (predicate.kind) {
    case 'and':
    case 'or':
      return `(${predicate.terms.map((term) => pushedDown(term, schema)).join(` ${predicate.kind} `)})`;
    case 'constant':
      return String(predicate.value);
    case 'compare': {
      const { column, op, value } = predicate;
      return isExact(column, [value]) ? `${quoteName(column)} ${op} ${pg.escapeLiteral(value)}` : 'true';
    }
    case 'in': {
      const { column, values, negated } = predicate;
      if (negated || values.length === 0 || !isExact(column, values)) return 'true';
      return `${quoteName(column)} in (${values.map(pg.escapeLiteral).join(', ')})`;
    }
    default:
      return 'true';
  }
}
