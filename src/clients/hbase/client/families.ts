/** A table's families, as both RPC and the gateway describe them. */
import type { Family } from './client.ts';

export interface FamilySchema {
  readonly name: string;
  readonly attributes: readonly { readonly name: string; readonly value: string }[];
}

const FOREVER = 2 ** 31 - 1;

export function toFamilySchema({ name, versions, ttlSeconds }: Family): FamilySchema {
  const ttl = ttlSeconds === undefined ? [] : [{ name: 'TTL', value: String(ttlSeconds) }];
  return { name, attributes: [{ name: 'VERSIONS', value: String(versions) }, ...ttl] };
}

export function fromFamilySchema({ name, attributes }: FamilySchema): Family {
  const number = (key: string): number => Number.parseInt(attributes.find((one) => one.name === key)?.value ?? '', 10);
  const ttlSeconds = number('TTL');
  return { name, versions: number('VERSIONS') || 1, ...(ttlSeconds < FOREVER && { ttlSeconds }) };
}
