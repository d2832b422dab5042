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

export function safeText(text: string, secrets: readonly string[]): string {
  return shorten(redact(text, secrets), MOST_BYTES);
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
