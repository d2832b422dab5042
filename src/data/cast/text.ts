/** Reads values from plain text. */
import type { Loss } from '../../core/fields.ts';
import type { DataType } from '../types/types.ts';
import { parseValue } from '../values/value-text.ts';
import { fittedEnd } from './lengths.ts';
import { exactRange, isFloat, textToExact, textToFloat } from './number-values.ts';
import { Misfit, type Present } from './parts.ts';
import { timestampToDate } from './times.ts';

const FORMS: Partial<Record<DataType['kind'], string>> = {
  boolean: 'true or false',
  binary: 'hex digits',
  uuid: 'a UUID',
  date: 'a date of the form YYYY-MM-DD',
  timestamp: 'a timestamp of the form YYYY-MM-DD hh:mm:ss',
  time: 'a time of the form hh:mm:ss',
  duration: 'a duration of the form hh:mm:ss',
};

function parseOrFail(type: DataType, text: string, form = FORMS[type.kind]): Present {
  const value = parseValue(type, text);
  if (value === undefined) throw new Misfit(`it is not ${form}`);
  return value;
}

function withinNanos(text: string, losses: readonly Loss[]): string {
  return text.replace(/(:\d\d\.\d{9})(\d+)/, (_, kept: string, rest: string) => {
    if (/^0+$/.test(rest) || losses.includes('timestampPrecision')) return kept;
    throw new Misfit('it is finer than a nanosecond', 'timestampPrecision');
  });
}

/** A reader of the text of a type that is not nested. Binary is read as hex. */
export function textReader(to: DataType, losses: readonly Loss[]): (text: string) => Present {
  const range = exactRange(to);
  if (range) {
    const wide = to.kind === 'int64' || to.kind === 'decimal';
    return (text) => (wide ? textToExact(text, range, losses) : Number(textToExact(text, range, losses)));
  }
  if (isFloat(to)) return (text) => textToFloat(text, to, losses);
  switch (to.kind) {
    case 'string':
      return (text) => {
        if (/\p{Surrogate}/u.test(text)) throw new Misfit('it holds half of a surrogate pair, which UTF-8 cannot');
        const bytes = Buffer.from(text);
        return bytes.toString('utf8', 0, fittedEnd(bytes, 0, bytes.length, to, losses));
      };
    case 'date':
      return (text) =>
        parseValue(to, text) ?? timestampToDate(parseOrFail({ kind: 'timestamp' }, text, FORMS.date) as bigint, losses);
    case 'timestamp':
    case 'time':
    case 'duration':
      return (text) => parseOrFail(to, withinNanos(text, losses));
    case 'null':
      return () => {
        throw new Misfit('it is not NULL');
      };
    default:
      return (text) => parseOrFail(to, text);
  }
}
