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

/** The first part of a value that `JSON.stringify` would change or refuse: what it is, and the keys that lead to it. */
export function findNonJson(
  value: unknown,
  path: PropertyKey[] = [],
): { what: string; path: PropertyKey[] } | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return undefined;
  if (typeof value === 'number')
    return Number.isFinite(value) ? undefined : { what: 'a number that is not finite', path };
  if (typeof value !== 'object') return { what: value === undefined ? 'undefined' : `a ${typeof value}`, path };
  const isList = Array.isArray(value);
  if (!isList && ![Object.prototype, null].includes(Object.getPrototypeOf(value)))
    return { what: `an instance of ${value.constructor?.name}`, path };
  // A member that is undefined is left out, and reads back the same. An item that is undefined would become null.
  for (const [key, member] of isList ? value.entries() : Object.entries(value)) {
    const found = member === undefined && !isList ? undefined : findNonJson(member, [...path, key]);
    if (found) return found;
  }
  return undefined;
}
