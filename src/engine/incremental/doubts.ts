/** Signs that a watermark will pass over rows. Each is a warning, since only the user knows what values will come. */
import type { Field } from '../../data/types/types.ts';
import { type Mark, markText } from './column.ts';

const HOUR_MS = 3_600_000;
/** A wall clock is at most this far from UTC. */
const WIDEST_OFFSET_MS = 14 * HOUR_MS;

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;
const OTHER_DATE =
  /^\d\d?[/.-]\d\d?[/.-]\d{2,4}\b|^\d{4}[/.-](?:\d[/.-]\d|\d\d[/.-]\d\b)|\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\d{4}| [ap]m$/i;
/** A year or a date with no separators, or a count that is centuries from gaining a digit, as a Unix time is. */
const STEADY_WIDTH = /^(?:(?:19|20)\d\d(?:(?:0[1-9]|1[0-2])\d*)?|[1-8]\d{9,})$/;

function isoTime(text: string): { ms: number; zone: string | undefined } | undefined {
  const [, date, clock = '00:00', zone] = ISO_TIME.exec(text) ?? [];
  const offset = zone?.replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours, minutes = '00') => `${hours}:${minutes}`) ?? 'Z';
  const ms = date === undefined ? Number.NaN : Date.parse(`${date}T${clock}${offset}`);
  return Number.isNaN(ms) ? undefined : { ms, zone };
}

function textWarning(column: string, cause: string): string {
  return (
    `The incremental column "${column}" is text, and ${cause}. Text is compared letter by letter, so a later row can ` +
    'sort below the watermark and never be loaded. Give the column a number or time type, with "schema" or a cast, ' +
    'and reset the watermark.'
  );
}

function whyMisordered(text: string): string | undefined {
  const time = isoTime(text);
  if (time) return /^[+-].*[1-9]/.test(time.zone ?? '') ? 'holds times with an offset from UTC' : undefined;
  if (OTHER_DATE.test(text)) return 'holds dates that are not written as 2024-01-31 is';
  const [, digits] = /^\D*(0|[1-9]\d*)(?:\.\d+)?$/.exec(text) ?? [];
  return digits === undefined || STEADY_WIDTH.test(digits) ? undefined : 'holds numbers, of which 10 sorts before 9';
}

/** What to say of the watermark `high`, whose floor is `floor`. */
export function doubtsOf(field: Field, high: Mark, floor: Mark | undefined, nowMs: number): string[] {
  const cause = typeof high === 'string' ? whyMisordered(high) : undefined;
  const doubts = cause ? [textWarning(field.name, cause)] : [];
  const text = floor === undefined ? '' : markText(field, floor);
  const time = isoTime(
    text.replace(/^((?:19|[2-9]\d)\d\d)(0[1-9]|1[0-2])([0-3]\d)$/, typeof floor === 'string' ? '$1-$2-$3' : '$&'),
  );
  if (time && time.ms > nowMs + WIDEST_OFFSET_MS) {
    doubts.push(
      `The watermark of "${field.name}" is ${markText(field, high)}, which is in the future, so rows of the present ` +
        'are not loaded. Leave such rows out with "where", and reset the watermark with "lading watermark reset".',
    );
  }
  return doubts;
}

/** The lowest text that may stand for a later time than `floor`, which one with another offset from UTC can. */
export function lowestLater(floor: string): string {
  const time = isoTime(floor);
  if (!time?.zone) return floor;
  const day = new Date(time.ms - WIDEST_OFFSET_MS).toISOString().slice(0, 10);
  return day < floor ? day : floor;
}

/** For a text floor that is a time: gives a warning for a value that sorts below it, and is later all the same. */
export function watchPassedOver(
  column: string,
  floor: Mark | undefined,
): ((mark: Mark) => string | undefined) | undefined {
  const time = typeof floor === 'string' ? isoTime(floor) : undefined;
  if (!time) return undefined;
  const warning = textWarning(column, 'a row was left out whose time is later than the watermark');
  return (mark) => ((isoTime(mark as string)?.ms ?? time.ms) > time.ms ? warning : undefined);
}
