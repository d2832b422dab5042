import type { Path, Problem } from '../core/problems.ts';

const REFERENCE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Fills `${NAME}` and `${NAME:-default}` in every string. `$${` stands for `${`. A value is never read again as YAML. */
export function fillVariables(value: unknown, path: Path, missing: Problem[]): unknown {
  if (Array.isArray(value)) return value.map((item, i) => fillVariables(item, [...path, i], missing));
  if (typeof value === 'object' && value !== null) {
    return Object.fromEntries(
      Object.entries(value).map(([key, member]) => [key, fillVariables(member, [...path, key], missing)]),
    );
  }
  if (typeof value !== 'string') return value;
  return value.replace(REFERENCE, (reference, escaped: string, name: string, fallback: string | undefined) => {
    if (escaped) return reference.slice(1);
    const found = fallback === undefined ? process.env[name] : process.env[name] || fallback;
    if (found === undefined)
      missing.push({ path, message: `The variable ${name} is not set. Set it, or write \${${name}:-default}.` });
    return found ?? '';
  });
}
