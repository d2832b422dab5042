import type { Loss } from '../../core/fields.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { NULL_CELL, parseCells, type Spelling } from '../text/cells.ts';
import { ColumnGuesser } from '../text/column-guesser.ts';
import { withEncoding } from '../text/encoding.ts';
import { parsePieces, RangeCutter, type TextFile, type TextRange, WHOLE_FILE } from '../text/pieces.ts';
import { cellError, type Survey, uniqueNames } from '../text/survey.ts';
import { CsvRows, type Tally } from './rows.ts';
import { type CsvOptions, type Sniffed, sniffCsv } from './sniff.ts';
import type { CsvSyntax } from './tokenizer.ts';

export interface CsvLayout {
  readonly encoding: string;
  readonly syntax: CsvSyntax;
  readonly names: readonly string[];
  readonly spellings: readonly Spelling[];
}

const TOTALS = /^(?:grand |sub)?(?:totals?|sum|summe|gesamt):?$/i;

export async function sniffFile(file: TextFile, encoding: string, options: CsvOptions): Promise<Sniffed> {
  const pieces = parsePieces(file, encoding, WHOLE_FILE, (piece) => ({
    consumed: 0,
    nextLine: 1,
    found: sniffCsv(piece, options),
  }));
  for await (const { parsed } of pieces) if (parsed.found) return parsed.found;
  throw new TypeError('The last piece always gives an answer');
}

function observe(rows: CsvRows, column: number, guesser: ColumnGuesser): void {
  const { bytes, starts, ends } = rows.cells(column);
  for (let row = 0; row < rows.length && !guesser.settled; row++) {
    if (starts[row] !== NULL_CELL)
      guesser.add(bytes, starts[row], ends[row], rows.isQuoted(row, column), rows.line(row));
  }
}

/** The line of the piece's last row, if that looks like a spreadsheet's totals. */
function totalsLine(rows: CsvRows): number | undefined {
  const { bytes, starts, ends } = rows.cells(0);
  const last = rows.length - 1;
  const label =
    starts[last] === NULL_CELL ? '' : bytes.toString('latin1', starts[last], Math.min(ends[last], starts[last] + 20));
  return TOTALS.test(label) ? rows.line(last) : undefined;
}

function rowWarnings({ empty, short, long }: CsvRows): string[] {
  const warning = ({ count, firstLine }: Tally, one: string, many: string, fix: string): string[] =>
    count === 0 ? [] : [`${count} ${count === 1 ? `${one}, on` : `${many}, the first on`} line ${firstLine}. ${fix}`];
  return [
    ...warning(
      empty,
      'empty row was skipped',
      'empty rows were skipped',
      'Set keepEmptyRows: true to keep such rows as rows of NULL.',
    ),
    ...warning(
      short,
      'short row was filled with NULL',
      'short rows were filled with NULL',
      'Set raggedRows: error to refuse such rows.',
    ),
    ...warning(
      long,
      'long row lost its extra fields',
      'long rows lost their extra fields',
      'Remove raggedRows: truncate to refuse such rows.',
    ),
  ];
}

async function survey(
  file: TextFile,
  encoding: string,
  options: CsvOptions,
  splitBytes: number,
): Promise<Survey<CsvLayout>> {
  const sniffed = await sniffFile(file, encoding, options);
  const { syntax } = sniffed;
  const warnings = [...sniffed.warnings];
  const written = sniffed.names.map((name, i) => (options.header === false ? (options.names?.[i] ?? '') : name));
  const names = uniqueNames(written, warnings);
  const guessers = names.map(() => new ColumnGuesser(options));
  const rows = new CsvRows(syntax, names.length, options);
  const cutter = new RangeCutter(file, encoding, splitBytes);
  let [size, count] = [0, 0];
  let totals: number | undefined;
  for await (const { offset } of parsePieces(file, encoding, WHOLE_FILE, (piece) => rows.parse(piece))) {
    for (const [column, guesser] of guessers.entries()) if (!guesser.settled) observe(rows, column, guesser);
    if (rows.length > 0) totals = totalsLine(rows);
    cutter.pass(offset, rows.nextLine);
    [size, count] = [offset, count + rows.length];
  }
  warnings.push(...rowWarnings(rows));
  if (totals !== undefined)
    warnings.push(`Line ${totals} looks like a row of totals, and was read as data. Use where to leave it out.`);
  const marks = new Set(guessers.flatMap((guesser) => guesser.certainMark ?? []));
  const commaSeparates = syntax.delimiter === ',';
  const fileMark = marks.size === 1 && !commaSeparates ? [...marks][0] : undefined;
  const verdicts = guessers.map((guesser) => guesser.verdict(fileMark, commaSeparates));
  const columns = verdicts.map(({ guess, doubt }, i) => ({ name: names[i], guess, doubt }));
  const unsure = columns.find(({ guess }, i) => guess.kind === 'number' && guessers[i].pointsMayGroup);
  if (unsure && syntax.delimiter === ';' && fileMark === undefined) {
    warnings.push(
      `The point in column "${unsure.name}" was read as a decimal point. If it separates thousands, set decimal to ",".`,
    );
  }
  // A delimiter at the end of each line is no column.
  while (options.header !== false && written[columns.length - 1] === '' && columns.at(-1)?.guess.kind === 'null')
    columns.pop();
  const layout = { encoding, syntax, names, spellings: verdicts.map(({ spelling }) => spelling) };
  return { layout, columns, ranges: count === 0 ? [] : cutter.finish(size), warnings };
}

/** Reads the whole file once, to check it, to learn its columns, and to cut it into ranges of about `splitBytes`. */
export function surveyCsv(file: TextFile, options: CsvOptions, splitBytes: number): Promise<Survey<CsvLayout>> {
  return withEncoding(file, options.encoding, (encoding) => survey(file, encoding, options, splitBytes));
}

/** Reads the columns of `schema`, which the survey named, as its types. */
export async function* readCsv(
  file: TextFile,
  layout: CsvLayout,
  range: TextRange,
  schema: Schema,
  options: CsvOptions & { readonly allowLoss: readonly Loss[] },
): AsyncIterable<Batch> {
  const positions = new Map(layout.names.map((name, column) => [name, column]));
  const rows = new CsvRows(layout.syntax, layout.names.length, options);
  for await (const _ of parsePieces(file, layout.encoding, range, (piece) => rows.parse(piece))) {
    if (rows.length === 0) continue;
    const columns = schema.map((field) => {
      const column = positions.get(field.name) as number;
      try {
        return parseCells(rows.cells(column), field.type, layout.spellings[column], options.allowLoss);
      } catch (error) {
        throw cellError(error, field, (row) => rows.line(row));
      }
    });
    yield { schema, length: rows.length, columns };
  }
}
