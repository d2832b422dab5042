/** What survives `JSON.stringify` unchanged. */
export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json | undefined };

/** Each string in a value, with the keys that lead to it after `path`. */
export function* stringsIn(value: unknown, path: readonly PropertyKey[]): Iterable<[string, readonly PropertyKey[]]> {
  if (typeof value === 'string') yield [value, path];
  else if (typeof value === 'object' && value !== null) {
    for (const [key, member] of Object.entries(value)) {
      yield* stringsIn(member, [...path, Array.isArray(value) ? Number(key) : key]);
    }
  }
}
