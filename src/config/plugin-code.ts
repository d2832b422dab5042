/** The engine trusts what a connector's methods give it. A plugin's results are checked first, since a wrong one could lose rows. */
import type { z } from 'zod';
import type { Source } from '../clients/kit/contract.ts';
import { LadingError, located } from '../core/errors.ts';
import { type Problem, parseInto, problemsError } from '../core/problems.ts';
import { replacing } from '../core/replacing.ts';
import { castBatch } from '../data/cast/index.ts';
import type { Schema } from '../data/types/types.ts';
import type { Batch } from '../data/vectors/vector.ts';
import { COMMAND_RESULTS, columns, SINK_RESULTS, SOURCE_RESULTS } from './plugin-results.ts';

/** `owner` names the step and its plugin, and `name` the value. */
function check(owner: string, name: string, schema: z.ZodType, value: unknown): void {
  const problems: Problem[] = [];
  parseInto(problems, schema, value, [name]);
  if (problems.length === 0) return;
  const faults = problemsError(problems.slice(0, 1)).message;
  throw new LadingError('Invalid', `${owner} breaks the connector contract. ${faults} See docs/plugins.md.`);
}

/** The code, with the result of each of these methods checked. */
function withResults<Code extends object>(owner: string, code: Code, results: Record<string, z.ZodType>): Code {
  const methods = Object.entries(results).flatMap(([name, schema]) => {
    const method: unknown = Reflect.get(code, name);
    if (typeof method !== 'function') return [];
    const checked = async (...args: unknown[]): Promise<unknown> => {
      const result: unknown = await method.apply(code, args);
      check(owner, `${name}()`, schema, result);
      return result;
    };
    return [[name, checked]];
  });
  return replacing(code, Object.fromEntries(methods));
}

/** A batch may have more columns than were selected, or the types that Arrow inferred for its values. */
function inSchema(owner: string, batch: Batch, schema: Schema): Batch {
  try {
    if (Array.isArray(batch?.columns) && Array.isArray(batch.schema)) return castBatch(batch, schema);
    const fix = 'Make one with batchFromArrow or batchFromText.';
    throw new LadingError('Invalid', `It gave something that is not a batch. ${fix}`);
  } catch (error) {
    throw located(owner, error);
  }
}

function checkedSource(owner: string, source: Source): Source {
  const selecting = replacing(source, {
    begin: (request, select) =>
      source.begin(request, async (schema) => {
        check(owner, 'select(columns)', columns, schema);
        return select(schema);
      }),
    async *read(request, selection, state, split): AsyncIterable<Batch> {
      for await (const batch of source.read(request, selection, state, split))
        yield inSchema(owner, batch, selection.schema);
    },
  });
  return withResults(owner, selecting, SOURCE_RESULTS);
}

export function checkedCode(owner: string, kind: 'read' | 'write' | 'command', code: object): object {
  if (kind === 'read') return checkedSource(owner, code as Source);
  return withResults(owner, code, kind === 'write' ? SINK_RESULTS : COMMAND_RESULTS);
}
