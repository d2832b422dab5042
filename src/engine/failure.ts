import { type ErrorKind, LadingError, messageOf } from '../core/errors.ts';
import { shorten } from '../core/markdown.ts';
import { redact } from '../core/secrets.ts';

/** An error as it may leave a worker: plain, short, and with no secret, cause or stack. */
export interface Failure {
  readonly kind: ErrorKind;
  readonly message: string;
  readonly retryAfterMs?: number | undefined;
}

const MOST_BYTES = 2000;
const MOST_WARNINGS = 10;

export function safeText(text: string, secrets: readonly string[]): string {
  return shorten(redact(text, secrets), MOST_BYTES);
}

/** Gathers the first few distinct warnings of one call, as they may leave a worker. */
export function warningList(secrets: readonly string[]): { warnings: string[]; warn(message: string): void } {
  const warnings: string[] = [];
  const warn = (message: string): void => {
    const text = safeText(message, secrets);
    if (warnings.length < MOST_WARNINGS && !warnings.includes(text)) warnings.push(text);
  };
  return { warnings, warn };
}

/** An error that no connector classed may pass, unless it is of a class that means a fault in code. */
export function failureOf(error: unknown, secrets: readonly string[]): Failure {
  const message = safeText(messageOf(error), secrets);
  if (error instanceof LadingError) return { kind: error.kind, message, retryAfterMs: error.retryAfterMs };
  const inCode = [TypeError, RangeError, ReferenceError, SyntaxError].some((type) => error instanceof type);
  return inCode
    ? { kind: 'Permanent', message: `${(error as Error).name}: ${message}` }
    : { kind: 'UnknownOutcome', message };
}
