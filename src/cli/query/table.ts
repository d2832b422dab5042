import stringWidth from 'string-width';
import type { Schema } from '../../data/types/types.ts';
import { formatValue } from '../../data/values/value-text.ts';
import { rowsOf } from '../../data/values/values.ts';
import { rebatch } from '../../data/vectors/concat.ts';
import type { Batches } from '../../data/vectors/vector.ts';

const PAGE_ROWS = 2000;
/** A longer value is printed whole, but does not widen its column. */
const MOST_PADDING = 80;

/** Control characters would break the layout, or drive the terminal. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (found) =>
    found < ' ' ? JSON.stringify(found).slice(1, -1) : `\\u00${found.charCodeAt(0).toString(16)}`,
  );
}

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

/** Aligned columns, with every value whole. It goes a page at a time, so a later page may widen a column. */
export async function* formatTable(schema: Schema, batches: Batches): AsyncIterable<string> {
  const names = schema.map(({ name }) => printable(name));
  const widths = names.map(widthOf);
  const isNumber = schema.map(({ type }) => /^(?:int|float|decimal)/.test(type.kind));
  const line = (cells: readonly string[]): string => {
    const padded = cells.map((cell, i) => {
      const padding = ' '.repeat(Math.max(0, widths[i] - widthOf(cell)));
      return isNumber[i] ? padding + cell : cell + (i < cells.length - 1 ? padding : '');
    });
    return `${padded.join('  ')}\n`;
  };
  const heading = (): string => line(names) + line(widths.map((width) => '-'.repeat(width)));
  let count = 0;
  for await (const batch of rebatch(batches, { rows: PAGE_ROWS })) {
    const rows = rowsOf(batch).map((row) =>
      row.map((value, i) => (value === null ? 'NULL' : printable(formatValue(schema[i].type, value)))),
    );
    for (const row of rows)
      for (const [i, cell] of row.entries()) widths[i] = Math.max(widths[i], Math.min(widthOf(cell), MOST_PADDING));
    yield (count === 0 ? heading() : '') + rows.map(line).join('');
    count += rows.length;
  }
  yield `${count === 0 ? heading() : ''}(${count} ${count === 1 ? 'row' : 'rows'})\n`;
}
