import type { Source } from '../clients/kit/contract.ts';
import { LadingError, located } from '../core/errors.ts';
import { castBatch } from '../data/cast/index.ts';
import type { Schema } from '../data/types/types.ts';
import type { Batch } from '../data/vectors/vector.ts';

function inSchema(batch: Batch, schema: Schema): Batch {
  if (!Array.isArray(batch?.columns) || !Array.isArray(batch.schema))
    throw new LadingError(
      'Invalid',
      'It gave something that is not a batch. Make one with batchFromArrow or batchFromText.',
    );
  return castBatch(batch, schema);
}

/**
 * The engine trusts a batch to have the selected columns and types. A plugin's may have more columns, or the types that
 * Arrow inferred for its values, so each is cast exactly or refused.
 */
export function conforming(owner: string, source: Source): Source {
  return {
    begin: source.begin.bind(source),
    follow: source.follow?.bind(source),
    receive: source.receive?.bind(source),
    keepAlive: source.keepAlive?.bind(source),
    cleanUp: source.cleanUp?.bind(source),
    async *read(request, selection, state, split): AsyncIterable<Batch> {
      for await (const batch of source.read(request, selection, state, split)) {
        let conformed: Batch;
        try {
          conformed = inSchema(batch, selection.schema);
        } catch (error) {
          throw located(owner, error);
        }
        yield conformed;
      }
    },
  };
}
