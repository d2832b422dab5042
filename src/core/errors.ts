/**
 * What a failure means for a retry. It is also the failure's `type` in Temporal.
 *
 * - `Invalid`: the pipeline, configuration or arguments are wrong. Never retried.
 * - `BadData`: a value or file cannot be carried exactly. Never retried.
 * - `Permanent`: the other system refused, and will again. Never retried.
 * - `Transient`: nothing took effect, and another attempt may succeed.
 * - `UnknownOutcome`: it may have taken effect. Retried only where a repeat is harmless.
 * - `Restart`: the step's snapshot or transaction is gone, so the step starts again from its plan.
 */
export type ErrorKind = 'Invalid' | 'BadData' | 'Permanent' | 'Transient' | 'UnknownOutcome' | 'Restart';

export interface LadingErrorOptions {
  /** Stays in the process: only the message reaches Temporal's history. */
  readonly cause?: unknown;
  /** The other system's own code, for callers that branch on it. */
  readonly code?: string | number | undefined;
  /** How long the other system asked us to wait. */
  readonly retryAfterMs?: number | undefined;
}

const brand = Symbol.for('lading.error');

/** Every failure that Lading raises. The message names the place, the cause and the fix, and holds no secret or row. */
export class LadingError extends Error {
  override readonly name = 'LadingError';
  readonly kind: ErrorKind;
  readonly code: string | number | undefined;
  readonly retryAfterMs: number | undefined;

  constructor(kind: ErrorKind, message: string, options: LadingErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.kind = kind;
    this.code = options.code;
    this.retryAfterMs = options.retryAfterMs;
    Object.defineProperty(this, brand, { value: true });
  }

  /** Rests on a symbol, so that it holds across the workflow sandbox and duplicate installs. */
  static override [Symbol.hasInstance](value: unknown): value is LadingError {
    return typeof value === 'object' && value !== null && brand in value;
  }
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node system error, such as `ENOENT`. */
export function codeOf(error: unknown): unknown {
  return typeof error === 'object' && error !== null && 'code' in error ? error.code : undefined;
}

/** Whether it is a `LadingError` with one of these codes. */
export function hasCode(error: unknown, ...codes: readonly (number | string)[]): boolean {
  return error instanceof LadingError && error.code !== undefined && codes.includes(error.code);
}

/** Says where a failure happened and keeps its kind. Other errors, such as an abort, pass through. */
export function located(place: string, error: unknown): unknown {
  if (!(error instanceof LadingError)) return error;
  const { kind, message, code, retryAfterMs } = error;
  return new LadingError(kind, `${place}: ${message}`, { cause: error, code, retryAfterMs });
}
