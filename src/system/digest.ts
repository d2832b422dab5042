import { createHash } from 'node:crypto';

/** 32 hex digits that stand for these values. Stored commit keys and watermarks are made with it, so it never changes. */
export function digest(...values: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(values)).digest('hex').slice(0, 32);
}
