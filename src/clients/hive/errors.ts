/** Turns Hive's failures into one line and a kind. SQLSTATE cannot tell them apart, so the number and text do. */
import { type ErrorKind, LadingError } from '../../core/errors.ts';

/** Hive's numbers for the errors that callers branch on. They are a `LadingError`'s `code`. */
export const HIVE_CODES = {
  noTable: 10_001,
  noDatabase: 10_072,
} as const;

export interface HiveFailure {
  readonly errorCode?: number | null | undefined;
  readonly errorMessage?: string | null | undefined;
  /** Java's stack, in which each cause is `*class:message:frames:shared`. */
  readonly infoMessages?: readonly string[] | null | undefined;
}

/** A lock, transaction or snapshot was not to be had, so nothing was committed. */
const RETRY_CODES = new Set([10, 14, 10_104, 10_262, 10_263, 10_270, 10_307, 10_308, 10_327]);
const RETRY_TEXT =
  /due to a write conflict|background threadpool cannot accept|Locks on the underlying objects cannot be acquired|Lock acquisition for .* timed out|Connection limit per .* reached|snapshot was outdated|Invalid SessionHandle/i;
const LOST_SERVICE =
  /Error communicating with the metastore|TTransportException|Could not connect to meta store|Unable to instantiate \S*MetaStoreClient|ConnectException|SocketTimeoutException|SessionNotRunning|Invalid OperationHandle|DAG_KILL|AM_USERCODE|Container (?:killed|preempted)|NODE_FAILED|SafeModeException|RetriableException|RejectedExecutionException/i;
const REFUSED =
  /SemanticException|ParseException|AccessControlException|Permission denied|ASSERT_TRUE|Cardinality Violation|AlreadyExists|already exists|NoSuchObject|InvalidOperation|InvalidObject|does not exist|not empty|Constraint ?Violation|UDFArgument|NumberFormatException|DateTimeException|ArithmeticException|ClassCastException|IllegalArgumentException|SerDeException|while processing (?:row|writable|vector)|AnalysisException|SparkRuntimeException|SQLSTATE: (?:22|42)|Cannot modify|Counters limit exceeded|no value set|ByteArrayRef\.getData|UnsupportedOperation|Unknown (?:field |primitive )?type/i;

/** A failure in the code that handles rows, whose message may be anything that a row holds. */
const AMID_ROWS = /Vertex failed|Job aborted|while processing (?:row|writable|vector)|FetchTask|\.udf\.|SparkException/;
/** Such failures that the statement itself raises. */
const OWN_CAUSE =
  /^(?:ASSERT_TRUE\(\): assertion failed|Cardinality Violation in Merge statement(?=:)|Either CHECK or NOT NULL constraint violated)/;
/** Like those, these are known to name no value. */
const ABOUT_NO_VALUE =
  /^(?:Permission denied: user=.*|File (?:\S+ )?does not exist.*|No space left on device|Java heap space|GC overhead limit exceeded|.*?too many dynamic partitions|Hive Runtime Error while processing \w+|\[[A-Z][A-Z_.\d]+\])/;

/** The `code` of an error for a table's file that Hive cannot decode. */
export const DAMAGED_FILE = 'damagedFile';
const DAMAGED =
  /Malformed ORC|FileFormatException|Not a valid ORC|Illegal type id|InvalidProtocolBufferException|Buffer size too small|Read past end of|Bad compression data|DataFormatException|MalformedInputException|is not a Parquet file|ParquetDecodingException|can not read class \S*parquet|Not an? (?:Avro )?data file|Invalid sync|not a (?:SequenceFile|RCFile|gzip file)|incorrect header check|ChecksumException/i;

/** A damaged length or position, met in ORC's decoder. */
const BAD_SIZE =
  /\w*(?:IndexOutOfBounds|NegativeArraySize|BufferUnderflow)Exception(?=.*\n(?:.*\n){0,3}.*org\.apache\.orc\.impl)/;

const MAX_LINE = 600;

/** The part of a message that is not Java's, and not the row that Hive was working on. */
function tidy(line: string): string {
  return line
    .replace(/(while processing (?:row|writable|vector batch))[\s\S]*/i, '$1')
    .replace(
      /(For input string|Cannot parse|Unparseable \w+|Invalid value|The value|, Text|^Text):? ?["'][\s\S]*/,
      '$1 (a value)',
    )
    .replace(/^(?:Error (?:while (?:compiling|processing) statement|running query): |FAILED: )+/, '')
    .replace(/\b(?:[a-z]\w*\.){2,}(?:\w*(?:Exception|Error)): ?/g, '')
    .replace(/^Execution Error, return code -?\d+ from [\w.]+\. (?=\S)/, '')
    .replace(/^(?:SemanticException|ParseException|RuntimeException) (?:\[Error \d+\]: )?/, '')
    .trim();
}

function causesIn({ errorMessage, infoMessages }: HiveFailure): string[] {
  const inText = [...(errorMessage ?? '').matchAll(/^Caused by: (.*)$/gm)].map((match) => match[1]);
  const inStack = (infoMessages ?? []).flatMap((line) => /^\*[\w.$]+:(.*?)(?::\d+:\d+$|$)/m.exec(line)?.[1] ?? []);
  return inText.length > 0 ? inText : inStack;
}

/** The root cause in one line. A compile error is its own cause; a failed task buries it in a stack. */
function rootCause(failure: HiveFailure): string {
  const first = (failure.errorMessage ?? '').trim().split('\n')[0];
  const buried =
    first === '' || /return code|Vertex failed|Job aborted|Failed to open new session|IOException/.test(first);
  const causes = buried
    ? causesIn(failure)
        .map(tidy)
        .filter((cause) => cause !== '' && cause !== 'null')
    : [];
  // The task that fails brings others down, and their causes may come last.
  const line = causes.findLast((cause) => OWN_CAUSE.test(cause)) || causes.at(-1) || tidy(first) || 'no reason given';
  return line.length > MAX_LINE ? `${line.slice(0, MAX_LINE)}...` : line;
}

function withoutValues(failure: HiveFailure, cause: string): string {
  const text = [failure.errorMessage, ...(failure.infoMessages ?? [])].join('\n');
  if (!AMID_ROWS.test(text)) return cause;
  const type = [...text.matchAll(/(?:^\*|Caused by: )[\w.]*?(\w+(?:Exception|Error)):/gm)].at(-1)?.[1] ?? 'an error';
  const general = `The query failed with ${type}. Its message may quote a row, so it is only in the server's log`;
  return (OWN_CAUSE.exec(cause) ?? ABOUT_NO_VALUE.exec(cause))?.[0] ?? general;
}

function kindOf(failure: HiveFailure, code: number, started: boolean): ErrorKind {
  const text = `${failure.errorMessage} ${causesIn(failure).join(' ')}`;
  if (RETRY_CODES.has(code) || RETRY_TEXT.test(text)) return 'Transient';
  if (OWN_CAUSE.test(rootCause(failure))) return 'Permanent';
  const unsure = started ? 'UnknownOutcome' : 'Transient';
  if (code === 10_280 || LOST_SERVICE.test(text)) return unsure;
  if ((code >= 10_000 && code < 30_000) || code === 403 || REFUSED.test(text)) return 'Permanent';
  return started ? 'UnknownOutcome' : code >= 30_000 && code < 40_000 ? 'Transient' : 'Permanent';
}

const FIXES: readonly (readonly [RegExp, string])[] = [
  [/Table not found|Database does not exist/i, 'Check the name and the database.'],
  [/Ambiguous column reference/i, 'Give each column of the result a name of its own, with AS.'],
  [/Permission denied|AccessControl/i, "Grant this to the connection's user."],
  [/Counters limit exceeded/, "Raise tez.counters.max in the server's tez-site.xml."],
  [/Cannot modify .* at runtime/i, 'Add it to hive.security.authorization.sqlstd.confwhitelist.append on the server.'],
];

/**
 * `started` says that the statement got past compiling, so that it may have taken effect. Before that, Hive's
 * own text cannot hold a row, and is kept as the error's `cause`.
 */
export function hiveError(failure: HiveFailure, started: boolean): LadingError {
  const code = failure.errorCode ?? 0;
  const text = [failure.errorMessage, ...causesIn(failure)].join('\n');
  const isReading = !LOST_SERVICE.test(text) && (started || /IOException/.test(text));
  const stack = [text, ...(failure.infoMessages ?? [])].join('\n');
  const [sign] = (isReading && (DAMAGED.exec(text) ?? BAD_SIZE.exec(stack))) || [];
  if (sign) {
    const cause = `Hive cannot decode a file of the table (${sign}). It is damaged, or not in the table's format`;
    const fix = "HiveServer2's log names it. Restore it, or remove it.";
    return new LadingError('Permanent', `${cause}. ${fix}`, { code: DAMAGED_FILE });
  }
  const root = rootCause(failure);
  const cause = (started ? withoutValues(failure, root) : root).replace(/[.:\s]+$/, '');
  const fix = FIXES.find(([pattern]) => pattern.test(cause))?.[1];
  const message = `Hive${code >= 10_000 && code < 40_000 ? ` error ${code}` : ''}: ${cause}.${fix ? ` ${fix}` : ''}`;
  return new LadingError(kindOf(failure, code, started), message, {
    code,
    cause: started ? undefined : failure.errorMessage,
  });
}
