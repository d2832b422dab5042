import pLimit from 'p-limit';

/** Runs `work` on a few items at once, as for requests to a store. After a failure it starts no more, and ends when none runs. */
export async function mapFew<T, R>(items: readonly T[], work: (item: T) => Promise<R>, atOnce = 8): Promise<R[]> {
  const limit = pLimit(atOnce);
  let failure: { readonly error: unknown } | undefined;
  const attempt = async (item: T): Promise<R> => {
    if (failure) throw failure.error;
    try {
      return await work(item);
    } catch (error) {
      failure ??= { error };
      throw error;
    }
  };
  const results = await Promise.allSettled(items.map((item) => limit(attempt, item)));
  return results.map((result) => {
    if (result.status === 'rejected') throw result.reason;
    return result.value;
  });
}
