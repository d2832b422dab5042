import { LadingError } from '../../../core/errors.ts';
import { parseTableName, quoteName } from '../hiveql/names.ts';

/** A name that stays as typed. In a statement, `{{...}}` would be read as a parameter even inside backticks. */
export function quotePlainName(name: string): string {
  if (name.includes('{{')) throw new LadingError('Invalid', `The name ${JSON.stringify(name)} cannot hold "{{".`);
  return quoteName(name);
}

/** `name` or `database.name`, quoted. With no database at all, Hive takes the session's. */
export function quoteTableText(text: string, database: string | undefined): string {
  const table = parseTableName(text, database ?? '');
  const name = quotePlainName(table.name);
  return table.database === '' ? name : `${quotePlainName(table.database)}.${name}`;
}
