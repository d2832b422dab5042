/** DuckDB's errors as Lading's. What fails while rows flow is described in fixed words, as DuckDB quotes values. */
import { LadingError, messageOf } from '../core/errors.ts';
import { nearest, suggest } from '../core/nearest.ts';
import { quoteText } from './quote.ts';

interface Reported {
  readonly exception_type?: string;
  readonly exception_message?: string;
  readonly error_subtype?: string;
  readonly position?: string;
  readonly name?: string;
}

/** The user's SQL, which starts `offset` bytes into the statement that ran. */
export interface SqlText {
  readonly text: string;
  readonly offset: number;
}

const EXCERPT_CHARACTERS = 40;
/** DuckDB's Parquet reader also raises its complaints about values as IO errors. */
const FILE_FAILURE = /^(?:Could not|Cannot|Failed to|No files found)/;
const TARGET_TYPE =
  /\b(?:to|type) (U?INT(?:8|16|32|64|128)|BOOL|DOUBLE|FLOAT|UUID|DECIMAL\(\d\d?,\d\d?\))(?: when casting from source column .*)?$/;

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^Out of Range: .*overflow/is, 'a calculation overflows its type. Cast its operands to a wider type'],
  [/^Out of Range/, 'a value is outside the range of a function or type'],
  [/^Conversion: .*\b(?:date|time|timestamp) field/is, 'a value is not a valid date or time. Use try_cast to get NULL'],
  [/^Conversion/, 'a value cannot be converted. Use a wider type, or try_cast to get NULL'],
  [/^Invalid Input: Could not parse string/, 'a value does not match the format. Use try_strptime to get NULL'],
  [/^Invalid Input: .*\bJSON\b/, 'a value is not valid JSON. Read it as a string, and test it with json_valid'],
  [/^Invalid Input: More than one row returned/, 'a subquery that must give one row gave several'],
  [/^(?:Invalid Input|IO): .*\bmap\b.*\bkey/i, 'a map has a NULL or repeated key, which SQL does not allow'],
  [/^Invalid Input/, 'a function refused its input'],
];

/** ` at line 2, column 5`, for a position in bytes; empty if that is outside the text. */
export function placeIn(text: string, position: number): string {
  const bytes = Buffer.from(text);
  if (!(position >= 0 && position <= bytes.length)) return '';
  const lines = bytes.subarray(0, position).toString().split('\n');
  const [rest] = bytes.subarray(position).toString().split('\n');
  const near = rest === '' ? '' : ` (${rest.slice(0, EXCERPT_CHARACTERS).trimEnd()})`;
  return ` at line ${lines.length}, column ${lines[lines.length - 1].length + 1}${near}`;
}

function reportOf(error: unknown): Reported {
  const message = messageOf(error);
  try {
    return JSON.parse(message.slice(message.indexOf('{')));
  } catch {
    return { exception_message: message };
  }
}

function placeOf({ position }: Reported, sql: SqlText | undefined): string {
  return sql && position !== undefined ? placeIn(sql.text, Number(position) - sql.offset) : '';
}

function isOurs(error: unknown): boolean {
  return error instanceof LadingError || (error instanceof Error && error.name === 'AbortError');
}

/**
 * For a failure before any row was read, whose message can only quote the SQL. With `sql`, the `columns` are not
 * listed, since a read keeps only those that the query names or nearly names.
 */
export function bindingError(error: unknown, columns: readonly string[], sql?: SqlText): unknown {
  if (isOurs(error)) return error;
  const report = reportOf(error);
  const { exception_message: message = '', name } = report;
  const missing = report.error_subtype === 'COLUMN_NOT_FOUND' ? name : /column named "(.*)"/.exec(message)?.[1];
  const place = placeOf(report, sql);
  if (missing !== undefined && !columns.some((column) => column.toLowerCase() === missing.toLowerCase())) {
    const isTypo = nearest(missing, columns) !== undefined;
    const choices = isTypo || !sql ? suggest(missing, columns) : 'Check the name.';
    const quotes = isTypo ? '' : ' Text goes in single quotes.';
    return new LadingError('Invalid', `There is no column "${missing}"${place}. ${choices}${quotes}`);
  }
  const [first] = message.split(/\n\s*(?:Candidate functions|Please try installing)/);
  return new LadingError('Invalid', `The SQL is not valid${place}: ${first.trim().replace(/\s*\n\s*/g, ' ')}`);
}

/** Failures that Lading puts into a statement, to be raised only if a row reaches them. */
export class Traps {
  readonly messages: string[];

  constructor(messages: readonly string[] = []) {
    this.messages = [...messages];
  }

  /** An expression that fails with `message`. */
  set(message: string): string {
    return `error(${quoteText(`lading trap ${this.messages.push(message) - 1}`)})`;
  }

  sprung(message: string): string | undefined {
    return this.messages[Number(/^lading trap (\d+)$/.exec(message)?.[1])];
  }
}

export function outOfMemory(): LadingError {
  const fix = `Raise "sql.memoryLimit" in the configuration, or run it in a sql step with an "engine".`;
  return new LadingError('Permanent', `The SQL ran out of memory. ${fix}`);
}

/** For a failure while rows were read. DuckDB's error is not kept as the cause, so that no log can show it. */
export function runError(error: unknown, traps: Traps, sql?: SqlText): unknown {
  if (isOurs(error)) return error;
  const report = reportOf(error);
  const { exception_type: type = 'Unknown', exception_message: message = '' } = report;
  const trap = traps.sprung(message);
  if (trap) return new LadingError('BadData', trap);
  if (type === 'Out of Memory') {
    if (!/offload|temp_directory/.test(message.split('\n')[0])) return outOfMemory();
    const fix = `Free some, raise "sql.memoryLimit" in the configuration, or set the step's "engine".`;
    return new LadingError('Permanent', `The SQL ran out of disk space to spill to. ${fix}`);
  }
  if (type === 'IO' && FILE_FAILURE.test(message)) {
    const cause = /No space left|quota/i.test(message) ? 'the disk is full. Free some space' : 'the disk failed';
    return new LadingError('Transient', `The SQL could not use its temporary files: ${cause}.`);
  }
  if (type === 'Permission') return new LadingError('Invalid', 'SQL can read its input tables and nothing else.');
  const cause = CAUSES.find(([pattern]) => pattern.test(`${type}: ${message}`))?.[1] ?? `DuckDB raised "${type} Error"`;
  const target = type === 'Conversion' ? TARGET_TYPE.exec(message)?.[1] : undefined;
  const detail = target ? cause.replace('converted', `converted to ${target}`) : cause;
  return new LadingError('BadData', `The SQL failed${placeOf(report, sql)}: ${detail}.`);
}
