import { LadingError } from '../../core/errors.ts';
import { REQUEST_TIMEOUT_MS } from '../requests.ts';

/**
 * Ends the wait for one request on an abort, or when it stalls, whether or not it heeds its own signal. The Azure SDKs
 * would wait for ever. `what` starts the error's message.
 */
export function withDeadline<T>(
  what: string,
  signal: AbortSignal | undefined,
  request: (abortSignal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const abort = (): void => controller.abort(signal?.reason);
  const late = (): void =>
    controller.abort(new LadingError('Transient', `${what} got no answer in ${REQUEST_TIMEOUT_MS / 1000} s.`));
  const timer = setTimeout(late, REQUEST_TIMEOUT_MS);
  signal?.addEventListener('abort', abort);
  return new Promise<T>((resolve, reject) => {
    if (signal?.aborted) throw signal.reason;
    controller.signal.addEventListener('abort', () => reject(controller.signal.reason));
    request(controller.signal).then(resolve, reject);
  }).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  });
}
