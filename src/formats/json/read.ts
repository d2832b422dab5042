import { LadingError } from '../../core/errors.ts';
import type { Loss } from '../../core/fields.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { PLAIN } from '../text/cells.ts';
import { withEncoding } from '../text/encoding.ts';
import { parsePieces, RangeCutter, type TextFile, type TextRange, WHOLE_FILE } from '../text/pieces.ts';
import { cellError, type Survey, uniqueNames } from '../text/survey.ts';
import { JsonCursor } from './cursor.ts';
import { JsonRecords } from './records.ts';
import { Shape } from './shape.ts';
import { jsonVector, memberCells } from './vectors.ts';

export interface JsonOptions {
  readonly encoding?: string | undefined;
  readonly dateFormat?: string | undefined;
}

export interface JsonLayout {
  readonly encoding: string;
  readonly names: readonly string[];
  /** The key of each name. They differ where keys are empty, or the same but for case. */
  readonly keys: readonly string[];
}

const MIXED = 'its values are of more than one JSON type. Give its type in schema.';

/** In one batch. A cell takes memory though its row lacks the key. */
const MOST_CELLS = 2_000_000;
const MOST_SPARSE_COLUMNS = 5000;

/** A member takes six bytes or more, so such rows lack over 99 in 100 of the columns. Their keys are then data. */
function checkNotSparse(columns: number, rowBytes: number): void {
  if (columns <= MOST_SPARSE_COLUMNS || rowBytes * 20 > columns) return;
  const cause = `Its rows have ${columns} different keys, and each row has few of them. The limit is then ${MOST_SPARSE_COLUMNS}`;
  throw new LadingError('BadData', `${cause}. Name the ones to read under columns, or write each key as a value.`);
}

function observe(records: JsonRecords, shape: Shape): void {
  const cursor = new JsonCursor(records.bytes);
  let row = 0;
  try {
    for (; row < records.starts.length; row++) {
      cursor.at = records.starts[row];
      shape.add(cursor);
    }
  } catch (error) {
    throw records.locate(error, row);
  }
}

async function survey(file: TextFile, encoding: string, splitBytes: number): Promise<Survey<JsonLayout>> {
  const records = new JsonRecords();
  const shape = new Shape(true);
  const cutter = new RangeCutter(file, encoding, splitBytes);
  let [size, count] = [0, 0];
  for await (const { offset } of parsePieces(file, encoding, WHOLE_FILE, (piece) => records.parse(piece))) {
    observe(records, shape);
    if (!records.inArray) cutter.pass(offset, records.nextLine);
    [size, count] = [offset, count + records.starts.length];
  }
  const warnings: string[] = [];
  const fields = shape.fields();
  const keys = fields.map(([key]) => key);
  const names = uniqueNames(keys, warnings);
  const columns = fields.map(([, field], i) => ({
    name: names[i],
    guess: field.guess(),
    doubt: field.mixed ? MIXED : undefined,
  }));
  return { layout: { encoding, names, keys }, columns, ranges: count === 0 ? [] : cutter.finish(size), warnings };
}

/** Reads the whole file once, to check it, to learn its columns, and to cut it into ranges of about `splitBytes`. */
export function surveyJson(file: TextFile, options: JsonOptions, splitBytes: number): Promise<Survey<JsonLayout>> {
  return withEncoding(file, options.encoding, (encoding) => survey(file, encoding, splitBytes));
}

/** Reads the columns of `schema`, which the survey named, as its types. */
export async function* readJson(
  file: TextFile,
  layout: JsonLayout,
  range: TextRange,
  schema: Schema,
  { dateFormat, allowLoss }: JsonOptions & { readonly allowLoss: readonly Loss[] },
): AsyncIterable<Batch> {
  const keyOf = new Map(layout.names.map((name, i) => [name, layout.keys[i]]));
  const keys = schema.map(({ name }) => keyOf.get(name) as string);
  const reading = { spelling: { ...PLAIN, datePattern: dateFormat }, allowLoss };
  const records = new JsonRecords();
  for await (const _ of parsePieces(file, layout.encoding, range, (piece) => records.parse(piece))) {
    const { bytes, starts, ends, lines } = records;
    if (starts.length === 0) continue;
    checkNotSparse(schema.length, (ends[ends.length - 1] - starts[0]) / starts.length);
    const step = Math.ceil(MOST_CELLS / Math.max(schema.length, 1));
    for (let first = 0; first < starts.length; first += step) {
      const [own, ownEnds] = [starts, ends].map((offsets) => Int32Array.from(offsets.slice(first, first + step)));
      const members = memberCells({ bytes, starts: own, ends: ownEnds }, keys, 'skip');
      const columns = schema.map((field, i) => {
        try {
          return jsonVector(members[i], field.type, reading);
        } catch (error) {
          throw cellError(error, field, (row) => lines[first + row]);
        }
      });
      yield { schema, length: own.length, columns };
    }
  }
}
