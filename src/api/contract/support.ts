import { deepStrictEqual } from 'node:assert';
import { randomBytes } from 'node:crypto';
import type { StepDefinition } from '../../clients/kit/connector.ts';
import type { Request } from '../../clients/kit/contract.ts';
import { checkPlugin } from '../../config/check-plugin.ts';
import { LadingError } from '../../core/errors.ts';
import type { SaveMode } from '../../core/fields.ts';
import { parseOptions } from '../../core/problems.ts';
import { parseSchema } from '../../data/types/type-text.ts';
import { batchFromText, batchToText, type TextRow } from '../../data/values/text-rows.ts';
import type { Batch, Batches } from '../../data/vectors/vector.ts';
import type { CallSettings } from '../../engine/direct/call.ts';
import type { Place, StepFixture } from './fixtures.ts';

export function randomHex(digits = 32): string {
  return randomBytes(digits / 2).toString('hex');
}

export function tableOf(columns: Record<string, string>, rows: readonly TextRow[]): Batch {
  return batchFromText(parseSchema(columns), rows);
}

/** The same rows, in any order. */
export async function assertRows(batches: Batches, expected: readonly TextRow[], when: string): Promise<void> {
  const found: TextRow[] = [];
  for await (const batch of batches) found.push(...batchToText(batch));
  const [actual, wanted] = [found, expected].map((rows) => rows.map((row) => JSON.stringify(row)).sort());
  deepStrictEqual({ [when]: actual }, { [when]: wanted });
}

/** The step as a worker would load it. */
export function stepOf<Kind extends StepDefinition['kind']>(
  { connector, uses }: StepFixture,
  kind: Kind,
): Extract<StepDefinition, { kind: Kind }> {
  const step = checkPlugin(connector, uses.split('.')[0]).steps[uses];
  if (step?.kind !== kind) throw new LadingError('Invalid', `The connector has no ${kind} step "${uses}".`);
  return step as Extract<StepDefinition, { kind: Kind }>;
}

export function callAt(
  { connector, uses }: StepFixture,
  { storage, baseDir, warn, connection, options }: Place,
  mode?: SaveMode,
): CallSettings & { readonly options: unknown; readonly connection: unknown } {
  const { options: schema } = connector.steps[uses];
  const added = Object.entries({ connection: 'contract', mode }).filter(([key]) => Object.hasOwn(schema.shape, key));
  return {
    storage,
    baseDir,
    warn,
    options: parseOptions(schema, { ...options, ...Object.fromEntries(added) }),
    connection: connector.connection && parseOptions(connector.connection.options, connection),
  };
}

/** The same call, as a retry or a timed-out attempt would make it. */
export function again<R extends Request<unknown, unknown>>(request: R): R {
  return { ...request, context: { ...request.context, attempt: randomHex(12) } };
}
