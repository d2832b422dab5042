/** Names and text as HiveQL. Hive replaces `${...}` in the raw text, even inside quotes, so none may reach it. */
import { LadingError } from '../../../core/errors.ts';

export interface TableName {
  readonly database: string;
  readonly name: string;
}

export function quoteName(name: string): string {
  if (name === '' || /\$\{|\p{Cc}/u.test(name)) {
    const rule = 'A name cannot be empty, or hold "${" or a control character.';
    throw new LadingError('Invalid', `Hive cannot take the name ${JSON.stringify(name)}. ${rule}`);
  }
  return `\`${name.replaceAll('`', '``')}\``;
}

export function quoteTable({ database, name }: TableName): string {
  return `${quoteName(database)}.${quoteName(name)}`;
}

/** Reads `name` or `database.name`, where each part may be in backticks. Hive keeps both in lower case. */
export function parseTableName(text: string, defaultDatabase: string): TableName {
  const match = /^(?:(`(?:[^`.]|``)+`|[^`.]+)\.)?(`(?:[^`.]|``)+`|[^`.]+)$/.exec(text.trim());
  if (!match) throw new LadingError('Invalid', `"${text}" is not a table name. Write name or database.name.`);
  const bare = (part: string): string => (part[0] === '`' ? part.slice(1, -1).replaceAll('``', '`') : part);
  return { database: (match[1] ? bare(match[1]) : defaultDatabase).toLowerCase(), name: bare(match[2]).toLowerCase() };
}

/** A string literal. `''` is no escape in Hive: it joins two literals. */
export function quoteString(text: string): string {
  if (/\p{Cs}/u.test(text))
    throw new LadingError('BadData', 'A text holds half of a UTF-16 pair, which Hive cannot store.');
  // Hive's optimizer prints a literal and reads it again, and then takes such digits for an octal escape.
  if (/\0[0-7]{2}/.test(text))
    throw new LadingError('BadData', 'A text holds a NUL character before two digits, which a Hive literal changes.');
  const escaped = text.replace(/['\\]|\$(?=\{)|[\p{Cc}\uffff]/gu, (character) =>
    character === "'" || character === '\\'
      ? `\\${character}`
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return `'${escaped}'`;
}
