/** Carries rows to Hive as ORC files in the connection's staging. */

import type { Schema } from '../../../data/types/types.ts';
import { repeat } from '../../../data/vectors/select.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import { encodeOrc } from '../../../formats/orc/index.ts';
import { type Seal, writeSealed } from '../../../storage/seal.ts';
import type { Store } from '../../../storage/store.ts';
import { openStaging, quoteLocation, stepFolder } from '../client/staging.ts';
import { quoteString } from '../hiveql/quote.ts';
import type { Layout } from './layout.ts';
import {
  type Carrier,
  checkUnchanged,
  type HiveWrite,
  type Mounted,
  stagedSchema,
  temporaryTable,
} from './staged-rows.ts';
import { columnList } from './table-ddl.ts';

/** Hive reads every file in a folder, so each row names the attempt that wrote it, and the others are filtered out. */
function fileSchema(layout: Layout): Schema {
  return [...stagedSchema(layout), { name: 'attempt', type: { kind: 'string' } }];
}

async function* withAttempt(batches: AsyncIterable<Batch>, schema: Schema, attempt: string): AsyncIterable<Batch> {
  for await (const { length, columns } of batches) {
    yield { schema, length, columns: [...columns, repeat({ kind: 'string' }, attempt, length)] };
  }
}

async function folderOf({ connection, context }: HiveWrite): Promise<Store> {
  return (await openStaging(connection, context)).at(stepFolder('write', context.id));
}

export const fileCarrier: Carrier = {
  summary: 'staged ORC',
  singleSplit: false,

  async check({ connection, context }): Promise<void> {
    quoteLocation(await openStaging(connection, context), '');
  },

  async stage(request, { layout, plan }, batches): Promise<Seal> {
    const { attempt, signal } = request.context;
    const schema = fileSchema(layout);
    const folder = await folderOf(request);
    const compression = folder.localPath() === undefined ? 'zlib' : 'none';
    const content = encodeOrc(schema, withAttempt(batches, schema, attempt), { compression });
    return writeSealed(folder, `${plan}/${attempt}.orc`, content, { signal });
  },

  async mount(session, request, { layout, plan }, receipts): Promise<Mounted> {
    const table = temporaryTable(request);
    const folder = await folderOf(request);
    for (const { attempt, seal } of receipts) await checkUnchanged(request, folder, `${plan}/${attempt}.orc`, seal);
    const location = quoteLocation(folder, plan);
    const columns = columnList(fileSchema(layout));
    await session.execute(`create temporary external table ${table} (${columns}) stored as orc location ${location}`, {
      undone: true,
    });
    const names = stagedSchema(layout).map((field) => field.name);
    const attempts = receipts.map(({ attempt }) => quoteString(attempt));
    return { query: `select ${names.join(', ')} from ${table} where attempt in (${attempts.join(', ')})` };
  },

  async remove(request): Promise<void> {
    await (await folderOf(request)).remove('', { signal: request.context.signal });
  },
};
