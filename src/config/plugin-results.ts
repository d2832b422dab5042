/** The results that the contract allows. A fault's message names its place in the result and never its value, which may be a row's. */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { findNonJson } from '../core/json.ts';
import { formatType, parseType } from '../data/types/type-text.ts';
import type { DataType } from '../data/types/types.ts';

/** It passes through staging, where `Infinity` would become null and a `Date` text. */
const json = z.unknown().superRefine((value, context) => {
  const found = findNonJson(value);
  if (found) context.addIssue(`It holds ${found.what}, which JSON cannot keep. Give that as text or null`);
});

/** It must read back from its own text, so a misspelt `zoned` or `scale` is refused too. */
function isType(type: unknown): boolean {
  try {
    const given = JSON.stringify(type, (_, member) => (member === false ? undefined : member));
    return isDeepStrictEqual(parseType(formatType(type as DataType)), JSON.parse(given));
  } catch {
    return false;
  }
}

const field = z.object({
  name: z.string(),
  type: z.custom(
    isType,
    "Expected a DataType, such as { kind: 'int64' } or { kind: 'decimal', precision: 9, scale: 2 }",
  ),
});

export const columns = z.array(field).superRefine((fields, context) => {
  const names = new Set<string>();
  for (const { name } of fields) {
    if (names.has(name)) context.addIssue(`Two columns are named "${name}". Rename one`);
    names.add(name);
  }
});

const rows = z.int().min(0);
const summary = z.string().optional();
const keepAliveMs = z.number().positive().optional();

export const SOURCE_RESULTS = {
  begin: z.object({ state: json.optional(), splits: z.array(json), summary, keepAliveMs }),
  follow: z.object({ options: json, position: json }).optional(),
};

export const SINK_RESULTS = {
  isCommitted: z.boolean(),
  keysKeptSince: z.number().optional(),
  begin: z.object({
    outcome: z.enum(['write', 'committed', 'ignored']),
    state: json.optional(),
    summary,
    singleSplit: z.boolean().optional(),
    partitionBy: z.array(z.string()).optional(),
    keepAliveMs,
  }),
  stage: z.object({ rows, receipt: json.optional() }),
  commit: z.object({ outcome: z.enum(['written', 'committed', 'ignored']), rows }),
  destination: z.string(),
  readCheckpoint: z.object({ id: z.string(), sequence: z.int().min(1), value: z.string() }).optional(),
};

export const COMMAND_RESULTS = {
  run: z.object({ rows: rows.optional(), value: json.optional() }),
};
