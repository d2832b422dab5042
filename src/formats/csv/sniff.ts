/** Works out from the first rows of a CSV file what its delimiter is, and where its table starts. */
import type { DecimalMark } from '../text/number-scan.ts';
import type { Piece } from '../text/pieces.ts';
import { type CsvSyntax, CsvTokenizer } from './tokenizer.ts';

/** The options of `file.read` that bear on CSV. Whatever is missing is detected or has its usual value. */
export interface CsvOptions {
  readonly encoding?: string | undefined;
  readonly delimiter?: string | undefined;
  readonly quote?: string | undefined;
  readonly escape?: string | undefined;
  readonly comment?: string | undefined;
  readonly header?: boolean | undefined;
  readonly skipRows?: number | undefined;
  readonly trim?: boolean | undefined;
  readonly nullValue?: readonly string[] | undefined;
  readonly keepEmptyRows?: boolean | undefined;
  readonly raggedRows?: 'error' | 'pad' | 'truncate' | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly dateFormat?: string | undefined;
  /** The names of the columns of a file with no header. */
  readonly names?: readonly string[] | undefined;
}

export interface Sniffed {
  /** Its `firstLine` is the first line of data. */
  readonly syntax: CsvSyntax;
  /** As written. Empty strings if there is no header, and none at all if there are no rows. */
  readonly names: readonly string[];
  readonly warnings: readonly string[];
}

interface Row {
  readonly cells: readonly string[];
  readonly filled: number;
  readonly line: number;
  readonly nextLine: number;
}

interface Sample {
  readonly syntax: CsvSyntax;
  readonly rows: readonly Row[];
  /** The commonest number of fields, and the share of rows that have it. */
  readonly width: number;
  readonly share: number;
  readonly fault: Error | undefined;
}

const DELIMITERS = [',', '\t', ';', '|'];
const SAMPLE_ROWS = 100;
const VALUE = /^[+-]?\d[\d.,:/ -]*$/;

function sample(piece: Piece, syntax: CsvSyntax): Sample {
  const found = new CsvTokenizer(syntax).tokenize({ ...piece, bytes: Buffer.from(piece.bytes) }, SAMPLE_ROWS);
  const rows = Array.from({ length: found.rows }, (_, row): Row => {
    const cells = Array.from({ length: found.width(row) }, (_, column) => {
      const field = found.rowStarts[row] + column;
      const text = found.bytes.toString('utf8', found.starts[field], found.ends[field]);
      return found.quoted[field] ? text : text.trim();
    });
    const nextLine = row + 1 < found.rows ? found.lines[row + 1] : found.nextLine;
    return { cells, filled: cells.filter(Boolean).length, line: found.lines[row], nextLine };
  });
  const counts = new Map<number, number>();
  const used = rows.filter((row) => row.filled > 0 || row.cells.length > 1);
  for (const { cells } of used) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [[width, count] = [0, 0]] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0]);
  return { syntax, rows, width, share: count / (used.length + (found.fault ? 1 : 0) || 1), fault: found.fault };
}

/** Whether every delimiter in the first lines has a space or a quote after it, as in `a, b, c`. */
function isSpaced(piece: Piece, { delimiter, quote }: CsvSyntax): boolean {
  const text = piece.bytes.toString('latin1', 0, 4096);
  const outsideQuotes = quote === '' ? [text] : text.split(quote).filter((_, i) => i % 2 === 0);
  const fields = outsideQuotes.join('"').split(delimiter).slice(1);
  return fields.some((rest) => rest[0] === ' ') && fields.every((rest) => /^(?:[ "\r\n]|$)/.test(rest));
}

/** The position of the header among the rows: the first with a value, unless titles plainly come before a table. */
function findHeader({ rows, width }: Sample): number {
  const first = rows.findIndex((row) => row.filled > 0);
  const isWide = (row: Row): boolean => row.cells.length >= width && row.filled >= 2 && row.filled * 2 > width;
  const at = rows.findIndex(isWide);
  if (at <= first) return first;
  const { cells } = rows[at];
  const above = rows.slice(first, at).filter((row) => row.filled > 0);
  const below = rows.slice(at + 1).filter((row) => row.filled > 0);
  const named = !cells.some((cell) => VALUE.test(cell));
  const headsValues = cells.some((cell, column) => {
    const values = below.map((row) => row.cells[column]).filter(Boolean);
    return cell !== '' && !VALUE.test(cell) && values.length > 0 && values.every((value) => VALUE.test(value));
  });
  const titlesOnly = above.every((row) => row.filled === 1 && row.cells[0] !== '');
  const setApart = rows[at - 1].filled === 0 && !VALUE.test(cells[0]);
  const isTitle = setApart || (named && (headsValues || (titlesOnly && /\s/.test(above[0].cells[0]))));
  return isTitle ? at : first;
}

function bestSample(piece: Piece, syntaxFor: (delimiter: string) => CsvSyntax, hasHeader: boolean): Sample {
  const samples = DELIMITERS.map((delimiter) => sample(piece, syntaxFor(delimiter)));
  const ranked = samples.map((found) => {
    const fields = found.rows[findHeader(found)]?.cells.length ?? 0;
    // With no header, the commas in `1,5;2,5` are decimal marks.
    const tieBreak = hasHeader ? fields : Number(found.syntax.delimiter !== ',');
    return { found, tieBreak, score: fields < 2 ? 0 : found.share + (fields === found.width ? 1 : 0) };
  });
  const [best] = ranked.sort((a, b) => b.score - a.score || b.tieBreak - a.tieBreak);
  return best.score > 0 ? best.found : samples[0];
}

/** Undefined if the piece ends before the first row does. */
export function sniffCsv(piece: Piece, options: CsvOptions): Sniffed | undefined {
  const { quote = '"', comment = '', header = true, skipRows, trim } = options;
  const hint = skipRows === undefined ? /^"?sep=([ -~\t])"?[\r\n]/i.exec(piece.bytes.toString('latin1', 0, 9)) : null;
  const syntaxFor = (delimiter: string): CsvSyntax => {
    const firstLine = (skipRows ?? (hint ? 1 : 0)) + 1;
    const syntax = { delimiter, quote, escape: options.escape ?? '', comment, firstLine, spaces: 'keep' } as const;
    if (trim !== undefined) return trim ? { ...syntax, spaces: 'trim' } : syntax;
    return isSpaced(piece, syntax) ? { ...syntax, spaces: 'afterDelimiter' } : syntax;
  };
  const delimiter = options.delimiter ?? hint?.[1];
  const found = delimiter === undefined ? bestSample(piece, syntaxFor, header) : sample(piece, syntaxFor(delimiter));
  const first = found.rows.findIndex((row) => row.filled > 0);
  if (first < 0) {
    if (found.fault) throw found.fault;
    if (!piece.final && found.rows.length < SAMPLE_ROWS) return undefined;
    const names = header ? [] : new Array<string>(options.names?.length ?? found.width).fill('');
    return { syntax: found.syntax, names, warnings: [] };
  }
  if (!header) return { syntax: found.syntax, names: new Array<string>(found.width).fill(''), warnings: [] };
  const at = skipRows === undefined ? findHeader(found) : first;
  const { cells, line, nextLine } = found.rows[at];
  const warnings: string[] = [];
  if (at > first)
    warnings.push(
      `The header was found on line ${line}, and the title above it skipped. Set skipRows to confirm or change that.`,
    );
  if (
    options.header === undefined &&
    VALUE.test(cells[0]) &&
    cells.filter((cell) => VALUE.test(cell)).length * 2 >= cells.length
  ) {
    warnings.push(`Line ${line} was taken as the header, but looks like data. If it is, set header: false.`);
  }
  return { syntax: { ...found.syntax, firstLine: nextLine }, names: cells, warnings };
}
