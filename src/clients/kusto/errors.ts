import { type ErrorKind, hasCode, LadingError } from '../../core/errors.ts';
import { hiddenStrings } from './kql/bind.ts';

/** What an error must know about the request that failed. */
export interface Attempt {
  /** Names the cluster and database. */
  readonly place: string;
  readonly text: string;
  /** The role that the request needs. */
  readonly role: string;
  /** Whether sending it twice does no harm. */
  readonly repeatable: boolean;
  /** The service's message may quote the rows that were sent, so only its code is reported. */
  readonly quotesRows?: boolean;
}

/** The `code` of an error for a table, mapping or other entity that does not exist. */
const NOT_FOUND = 'EntityNotFound';
export const THROTTLED = 429;
export const FORBIDDEN = 403;

interface ServiceError {
  readonly code?: string;
  readonly message?: string;
  readonly '@type'?: string;
  readonly '@message'?: string;
  readonly '@permanent'?: boolean;
}

const MAX_MESSAGE = 600;

/** Text from the service, cut to its first lines, with no signature, key, token or hidden literal of `request`. */
export function cleanMessage(message: string, request = ''): string {
  const text = hiddenStrings(request)
    .reduce((rest, secret) => rest.replaceAll(secret, '***'), message)
    .split(/\r?\n(?:\[0\]|Timestamp=|Error details:|\s+at )/)[0]
    .replace(/((?:https?|abfss?|wasbs?):\/\/[^\s?;'"]+)[?;][^\s'"]+/gi, '$1')
    .replace(/\b(sig|AccountKey|sharedkey|token)=[^\s&;'"]+/gi, '$1=***')
    .replace(/\beyJ[\w-]+\.[\w-]+\.[\w-]*/g, '***')
    .replace(/\s+/g, ' ')
    .trim();
  return text.length > MAX_MESSAGE ? `${text.slice(0, MAX_MESSAGE)}...` : text.replace(/\.*$/, '.');
}

function parseError(body: string): ServiceError {
  try {
    return JSON.parse(body).error ?? { message: body };
  } catch {
    return { message: body };
  }
}

function unsure({ repeatable }: Attempt): ErrorKind {
  return repeatable ? 'Transient' : 'UnknownOutcome';
}

/** A reply whose status is not 200. */
export function httpError(attempt: Attempt, status: number, body: string, retryAfter?: string): LadingError {
  const { place, role } = attempt;
  const error = parseError(body);
  const said = attempt.quotesRows ? error.code : (error['@message'] ?? error.message);
  const detail = cleanMessage(said ?? 'It gave no reason', attempt.text);
  if (status === 401) {
    return new LadingError('Permanent', `${place} did not accept the sign-in. Check \`auth\` in the connection.`, {
      code: status,
    });
  }
  if (status === FORBIDDEN) {
    return new LadingError('Permanent', `${place} refused: ${detail} Grant the role ${role}.`, { code: status });
  }
  if (status === THROTTLED) {
    const retryAfterMs = /^\d+$/.test(retryAfter ?? '') ? Number(retryAfter) * 1000 : undefined;
    return new LadingError('Transient', `${place} is throttling requests: ${detail}`, { code: status, retryAfterMs });
  }
  const missing = /EntityNotFound/.test(`${error.code} ${error['@type']}`) && !/kind 'Database'/.test(detail);
  const permanent = error['@permanent'] ?? (status < 500 && status !== 408);
  return new LadingError(permanent ? 'Permanent' : unsure(attempt), `${place} answered HTTP ${status}: ${detail}`, {
    code: missing ? NOT_FOUND : status,
  });
}

/** A failure inside an HTTP 200. `report` is an entry of `OneApiErrors` or `Exceptions`, or a status text. */
export function partialFailure(attempt: Attempt, report: unknown): LadingError {
  const error: ServiceError =
    typeof report === 'string' ? { message: report } : ((report as { error?: ServiceError })?.error ?? {});
  const detail = cleanMessage(error['@message'] ?? error.message ?? 'It gave no reason', attempt.text);
  const start = `${attempt.place} returned only part of the result: ${detail}`;
  // The service calls these transient, though the same request always meets the same limit.
  if (/E_QUERY_RESULT_SET_TOO_LARGE|80DA0003/.test(detail)) {
    return new LadingError('Permanent', `${start} Use readMode: distributed, or remove the truncation option.`);
  }
  const permanent = error['@permanent'] === true || /E_RUNAWAY_QUERY/.test(detail);
  return new LadingError(permanent ? 'Permanent' : unsure(attempt), start);
}

/** A reply that never came, stopped early or cannot be read. */
export function brokenReply(attempt: Attempt, reason: string): LadingError {
  return new LadingError(unsure(attempt), `${attempt.place} gave no complete reply: ${cleanMessage(reason)}`);
}

/** Resolves to undefined where the request names an entity that does not exist. */
export async function ifFound<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (hasCode(error, NOT_FOUND)) return undefined;
    throw error;
  }
}
