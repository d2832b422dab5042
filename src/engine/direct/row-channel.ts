import type { Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { RowTaker } from '../job.ts';

const CLOSED = new Error('The rows were closed before their end');

/** Hands a read's batches from the driver to a script. No batch is read before the script asks for it. */
export class RowChannel implements RowTaker {
  #head: { readonly schema: Schema; readonly summary: string } | undefined;
  #batch: Batch | undefined;
  #isAsked = false;
  #isClosed = false;
  #end: { readonly failure?: unknown } | undefined;
  readonly #waiting = new Set<() => void>();

  begin(schema: Schema, summary: string): void {
    this.#head = { schema, summary };
    this.#wake();
  }

  async take(batches: AsyncIterable<Batch>, signal: AbortSignal): Promise<void> {
    const asked = async (): Promise<void> => {
      await this.#until(() => this.#isAsked || this.#isClosed || signal.aborted);
      signal.throwIfAborted();
      if (this.#isClosed) throw CLOSED;
    };
    signal.addEventListener('abort', this.#wake);
    try {
      await asked();
      for await (const batch of batches) {
        [this.#batch, this.#isAsked] = [batch, false];
        this.#wake();
        await asked();
      }
    } finally {
      signal.removeEventListener('abort', this.#wake);
    }
  }

  /** Tells the script how the step ended. */
  end(how: { readonly failure?: unknown }): void {
    this.#end = how;
    this.#wake();
  }

  /** The columns, once the read is planned. */
  async head(): Promise<{ readonly schema: Schema; readonly summary: string }> {
    await this.#until(() => this.#head ?? this.#end);
    if (!this.#head) throw this.#end?.failure;
    return this.#head;
  }

  /** The next batch. Undefined once the step has ended well, and so has been cleaned up. */
  async next(): Promise<Batch | undefined> {
    [this.#batch, this.#isAsked] = [undefined, true];
    this.#wake();
    await this.#until(() => this.#batch ?? this.#end);
    if (!this.#batch && this.#end && 'failure' in this.#end) throw this.#end.failure;
    return this.#batch;
  }

  /** Fails the split that is being read, so that the driver goes on to the clean-up. */
  close(): void {
    this.#isClosed = true;
    this.#wake();
  }

  readonly #wake = (): void => {
    for (const resolve of this.#waiting) resolve();
    this.#waiting.clear();
  };

  async #until(isReady: () => unknown): Promise<void> {
    while (!isReady()) await new Promise<void>((resolve) => this.#waiting.add(resolve));
  }
}
