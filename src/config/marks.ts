import { z } from 'zod';
import { alternativesOf, membersOf } from '../core/problems.ts';
import { absoluteAddress } from '../engine/context.ts';

/** Hadoop's settings have no schema, so a credential among them is known by its name. */
const SECRET_SETTING =
  /^fs\.azure\.(?:account\.key|sas)\.|\.(?:password|secret|secret\.key|token)$|\.client\.secret\./i;

/** What a configuration's schemas mark: the secrets to hide, and the files that pipelines must not reach. */
export class Marks {
  readonly secrets: string[] = [];
  readonly paths: string[] = [];
  readonly #baseDir: string;

  constructor(baseDir: string) {
    this.#baseDir = baseDir;
  }

  /** Collects the marked strings of a value, and gives it back with its paths made absolute. */
  apply(schemas: readonly z.core.$ZodType[], value: unknown): unknown {
    if (typeof value === 'object' && value !== null) {
      const members = (key: PropertyKey): z.core.$ZodType[] => schemas.flatMap((schema) => membersOf(schema, key));
      if (Array.isArray(value)) return value.map((item, i) => this.apply(members(i), item));
      const entries = Object.entries(value);
      for (const [key, member] of entries)
        if (typeof member === 'string' && SECRET_SETTING.test(key)) this.secrets.push(member);
      return Object.fromEntries(entries.map(([key, member]) => [key, this.apply(members(key), member)]));
    }
    if (typeof value !== 'string') return value;
    const marked = (mark: string): boolean =>
      schemas.flatMap(alternativesOf).some((one) => z.globalRegistry.get(one)?.[mark] === true);
    if (marked('secret')) this.secrets.push(value);
    for (const [, secret] of value.matchAll(/(?:password|[?&]sig)=([^;&]+)/gi)) this.secrets.push(secret);
    this.secrets.push(...(/^[\w+:.-]+:\/\/[^/@:]*:([^/]+)@/.exec(value)?.slice(1) ?? []));
    if (!marked('path')) return value;
    const path = absoluteAddress(this.#baseDir, value);
    this.paths.push(path);
    return path;
  }
}
