import type { ConnectionOptions } from '@temporalio/client';
import { LadingError } from '../../core/errors.ts';

type Interceptor = NonNullable<ConnectionOptions['interceptors']>[number];
type Call = ReturnType<Parameters<Interceptor>[1]>;

const GRPC_CANCELLED = 1;
const CLOSED = 'The client is closed';

export function closedError(): LadingError {
  return new LadingError('Invalid', `${CLOSED}. Call connect for a new one.`);
}

/** The SDK names only the call that failed. If closing ended it, this says so. */
export function explainClosed(error: unknown): unknown {
  return (error as { cause?: { details?: unknown } }).cause?.details === CLOSED ? closedError() : error;
}

function ignore(): void {}

/** Fails without touching the channel. */
function refusedCall(): Call {
  return {
    start: (metadata, listener) =>
      queueMicrotask(() => {
        // A failed gRPC call gives an empty message before its status, and the SDK's retry counts on that.
        listener?.onReceiveMessage?.(null);
        listener?.onReceiveStatus?.({ code: GRPC_CANCELLED, details: CLOSED, metadata });
      }),
    cancelWithStatus: ignore,
    sendMessage: ignore,
    sendMessageWithContext: ignore,
    startRead: ignore,
    halfClose: ignore,
    getPeer: () => 'none',
    getAuthContext: () => null,
  };
}

/**
 * The calls of one Temporal connection. Closing the connection does not end them: a long poll keeps the process alive,
 * and the SDK's retry of one that fails throws from a timer, where nothing can catch it.
 */
export class PendingCalls {
  readonly #calls = new Set<Call>();
  #ended = false;

  /** Goes after the SDK's retry interceptor, so that it sees each attempt. */
  readonly interceptor: Interceptor = (options, nextCall) =>
    (this.#ended ? refusedCall() : this.#tracked(nextCall(options))) as ReturnType<Interceptor>;

  /** Fails the calls that are under way, and all later ones. */
  end(): void {
    this.#ended = true;
    for (const call of this.#calls) call.cancelWithStatus(GRPC_CANCELLED, CLOSED);
  }

  #tracked(call: Call): Call {
    const start = call.start.bind(call);
    call.start = (metadata, listener) => {
      this.#calls.add(call);
      start(metadata, {
        onReceiveMetadata: (received) => listener?.onReceiveMetadata?.(received),
        onReceiveMessage: (message) => listener?.onReceiveMessage?.(message),
        onReceiveStatus: (status) => {
          this.#calls.delete(call);
          listener?.onReceiveStatus?.(status);
        },
      });
    };
    return call;
  }
}
