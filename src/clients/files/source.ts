import { weaken } from '../../data/predicate/tree.ts';
import { repeat } from '../../data/vectors/select.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { Selection, Source } from '../kit/contract.ts';
import { fillPath } from '../kit/paths.ts';
import type { ReadOptions } from './options.ts';
import { constantsOf, constantValue } from './read/constants.ts';
import { followFiles } from './read/follow.ts';
import { openBase } from './read/list.ts';
import { FileFinder } from './read/locate.ts';
import type { Located } from './read/open.ts';
import { type FilePart, type FileSplit, planFiles, type ReadState } from './read/plan.ts';
import { type FormatReader, loadReader, type Reading } from './read/reader.ts';

/** Reads the columns that the file has, and fills the others from its folders, or with NULL. */
async function* readPart(
  reader: FormatReader,
  located: Located,
  { file, names, detail }: FilePart,
  { schema, predicate }: Selection,
  reading: Reading,
): AsyncIterable<Batch> {
  const own = schema.flatMap(({ type }, i) => (names[i] === null ? [] : [{ name: names[i], type }]));
  const spelledAlike = new Set(names.filter((name, i) => name === schema[i].name));
  const constants = constantsOf(file, located.name, reading.options);
  const fills = schema.map((field, i) =>
    names[i] === null ? constantValue(constants, field, located.name) : undefined,
  );
  const pushed = weaken(predicate, ({ column }) => spelledAlike.has(column));
  for await (const { length, columns: read } of reader.read(located, detail, own, pushed, reading)) {
    let next = 0;
    const columns = fills.map((fill, i) => (fill === undefined ? read[next++] : repeat(schema[i].type, fill, length)));
    yield { schema, length, columns };
  }
}

export const fileSource: Source<ReadOptions, unknown, ReadState, FileSplit> = {
  begin: planFiles,
  follow: followFiles,

  async *read(request, selection, { format, globbed }, split): AsyncIterable<Batch> {
    const { options, context } = request;
    const reader = await loadReader(format);
    const finder = new FileFinder(
      request,
      globbed,
      await openBase(context, fillPath(options.path, context.params), globbed),
    );
    for (const part of split) {
      context.signal.throwIfAborted();
      const located = await finder.locate(part.file);
      try {
        yield* readPart(reader, located, part, selection, request);
      } catch (error) {
        await finder.checkUnmoved(part.file, located);
        throw error;
      }
      await finder.locate(part.file);
    }
  },
};
