import { daysFromCivil, daysInMonth } from '../../data/time/calendar.ts';
import { ASCII, isDigit } from './ascii.ts';

const [UPPER_T, UPPER_Z] = Buffer.from('TZ');

/** Two digits as a number, or a number too large for any field. */
function pair(bytes: Uint8Array, at: number): number {
  return isDigit(bytes[at]) && isDigit(bytes[at + 1]) ? (bytes[at] - 48) * 10 + bytes[at + 1] - 48 : 10_000;
}

/** The parts of the ISO 8601 date or timestamp that was last scanned. One object serves a whole column. */
export class TimeScan {
  days = 0;
  /** Since the start of the day, less the offset from UTC. */
  seconds = 0;
  nanos = 0;
  hasTime = false;
  zoned = false;

  /** Whether `bytes[start..end]` is one, with a four-digit year and at most nine fraction digits. */
  scan(bytes: Uint8Array, start: number, end: number): boolean {
    if (end - start < 10 || bytes[start + 4] !== ASCII.minus || bytes[start + 7] !== ASCII.minus) return false;
    const year = pair(bytes, start) * 100 + pair(bytes, start + 2);
    const month = pair(bytes, start + 5);
    const day = pair(bytes, start + 8);
    if (year > 9999 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return false;
    this.days = daysFromCivil(year, month, day);
    this.seconds = 0;
    this.nanos = 0;
    this.zoned = false;
    this.hasTime = end - start > 10;
    if (!this.hasTime) return true;
    return (bytes[start + 10] === ASCII.space || bytes[start + 10] === UPPER_T) && this.#clock(bytes, start + 11, end);
  }

  #clock(bytes: Uint8Array, start: number, end: number): boolean {
    if (end - start < 5 || bytes[start + 2] !== ASCII.colon) return false;
    const hours = pair(bytes, start);
    const minutes = pair(bytes, start + 3);
    let seconds = 0;
    let at = start + 5;
    if (at + 3 <= end && bytes[at] === ASCII.colon) {
      seconds = pair(bytes, at + 1);
      at += 3;
      if (at + 1 < end && bytes[at] === ASCII.point && isDigit(bytes[++at])) {
        for (let unit = 1e8; unit >= 1 && at < end && isDigit(bytes[at]); unit /= 10) {
          this.nanos += (bytes[at++] - ASCII.zero) * unit;
        }
      }
    }
    this.seconds = hours * 3600 + minutes * 60 + seconds;
    return hours < 24 && minutes < 60 && seconds < 60 && (at === end || this.#zone(bytes, at, end));
  }

  #zone(bytes: Uint8Array, start: number, end: number): boolean {
    const at = bytes[start] === ASCII.space ? start + 1 : start;
    const size = end - at;
    this.zoned = true;
    if (size === 1) return bytes[at] === UPPER_Z;
    if (size !== 3 && size !== 5 && (size !== 6 || bytes[at + 3] !== ASCII.colon)) return false;
    const hours = pair(bytes, at + 1);
    const minutes = size === 3 ? 0 : pair(bytes, end - 2);
    this.seconds += (hours * 3600 + minutes * 60) * (bytes[at] === ASCII.minus ? 1 : -1);
    return (bytes[at] === ASCII.minus || bytes[at] === ASCII.plus) && hours < 24 && minutes < 60;
  }
}
