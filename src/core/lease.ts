export interface Renewal {
  /** Waits for the next renewal, and rejects when the lease is no longer wanted. */
  wait(): Promise<unknown>;
  renew(): Promise<unknown>;
  /** Whether a failure ends the renewals. Any other is left to the next renewal. */
  isFinal(error: unknown): boolean;
}

/** Renews a snapshot or a transaction again and again. It only ever rejects. Workflows and workers both run it. */
export async function keepRenewing({ wait, renew, isFinal }: Renewal): Promise<never> {
  for (;;) {
    await wait();
    await renew().catch((error) => {
      if (isFinal(error)) throw error;
    });
  }
}
