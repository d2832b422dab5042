import { LadingError, located } from '../../../core/errors.ts';
import { castBatch } from '../../../data/cast/index.ts';
import { type Predicate, weaken } from '../../../data/predicate/tree.ts';
import { sameType } from '../../../data/types/type-text.ts';
import type { Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import type { ByteSource } from '../../../storage/store.ts';
import { isGzipName } from '../client/formats.ts';
import { openBytes } from './open.ts';
import type { FormatReader, Inspected, Part } from './reader.ts';

/** A file of row groups or stripes. */
interface Columnar {
  readonly schema: Schema;
  readonly groups: readonly { readonly firstRow: number; readonly bytes: number }[];
  read(groups: number[], schema: Schema, predicate: Predicate): AsyncIterable<Batch>;
}

/** Hive leaves such a file with no bytes for an empty bucket. Any other is cut short. */
const HIVE_BUCKET = /[\\/]\d+_\d+(?:_copy_\d+)?$/;

function cutGroups({ groups }: Columnar, splitBytes: number): Part<number[]>[] {
  const parts: { bytes: number; detail: number[] }[] = [];
  for (const [index, { bytes }] of groups.entries()) {
    const last = parts.at(-1);
    if (last && last.bytes + bytes <= splitBytes) {
      last.bytes += bytes;
      last.detail.push(index);
    } else parts.push({ bytes, detail: [index] });
  }
  return parts;
}

function columnarReader(open: (source: ByteSource) => Promise<Columnar>): FormatReader<number[]> {
  return {
    async inspect(file, { options, context }): Promise<Inspected<number[]>> {
      if (file.size === 0 && HIVE_BUCKET.test(file.name)) return { columns: [], parts: [], warnings: [] };
      const source = await openBytes(file, context);
      const opened = await open(source).finally(source.close);
      const seen = new Set<string>();
      const twin = opened.schema.find(({ name }) => seen.size === seen.add(name).size);
      if (twin) {
        const fix = 'Write it again with a name for each.';
        throw new LadingError('BadData', `${file.name} has two columns named "${twin.name}". ${fix}`);
      }
      const parts = cutGroups(opened, isGzipName(file.name) ? Number.POSITIVE_INFINITY : options.splitBytes);
      return { columns: opened.schema, parts, warnings: [] };
    },

    async *read(file, groups, schema, predicate, { context }): AsyncIterable<Batch> {
      const source = await openBytes(file, context);
      try {
        const opened = await open(source);
        const stored = new Map(opened.schema.map((field) => [field.name, field]));
        const own = schema.map((field) => stored.get(field.name) ?? field);
        const unchanged = new Set(own.filter(({ type }, i) => sameType(type, schema[i].type)).map(({ name }) => name));
        // The predicate's values are of the table's types, which a file's statistics may not order in the same way.
        const pushed = weaken(predicate, ({ column }) => unchanged.has(column));
        // Strings that are not UTF-8 can be read only by asking for them as binary.
        const asked = own.map((field, i) =>
          field.type.kind === 'string' && schema[i].type.kind === 'binary' ? schema[i] : field,
        );
        let firstRow = opened.groups[groups[0]].firstRow;
        for await (const batch of opened.read(groups, asked, pushed)) {
          try {
            yield castBatch(batch, schema, { allowLoss: context.allowLoss, firstRow });
          } catch (error) {
            throw located(
              pushed.kind === 'constant' ? file.name : `${file.name}, among the rows that where may match`,
              error,
            );
          }
          firstRow += batch.length;
        }
      } finally {
        await source.close();
      }
    },
  };
}

export const parquetReader = columnarReader(async (source) => {
  const file = await (await import('../../../formats/parquet/index.ts')).openParquet(source);
  return {
    schema: file.schema,
    groups: file.rowGroups,
    read: (rowGroups, schema, predicate) => file.read({ rowGroups, schema, predicate }),
  };
});

export const orcReader = columnarReader(async (source) => {
  const file = await (await import('../../../formats/orc/index.ts')).openOrc(source);
  return {
    schema: file.schema,
    groups: file.stripes,
    read: (stripes, schema, predicate) => file.read({ stripes, schema, predicate }),
  };
});
