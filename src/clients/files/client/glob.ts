/** Matches paths against a glob, in time that does not explode with the number of stars. */
import picomatch from 'picomatch';
import { LadingError } from '../../../core/errors.ts';

const OPTIONS = { dot: true, noextglob: true, nonegate: true, posix: true, windows: false };

/** What picomatch makes of `*`, and of one character: escaped, in a class, in a class that may be meant as text, or plain. */
const STAR = String.raw`\[\^/\]\*\?`;
const CLASS = String.raw`\[(?:\\.|[^\]\\])*\]`;
const ONE = String.raw`\\x[0-9a-f]{2}|\\[^/]|\(\?=\.\)|\(\?:\\\[[^()|]*\|${CLASS}\)|${CLASS}(?!\*)|[^\\()[\]|/$]`;
const BETWEEN_STARS = new RegExp(`${STAR}(?:${ONE})+?(?=${STAR})`, 'g');
const MOST_FREE_STARS = 4;

/**
 * What stands between two stars can always be matched at its first place, so that choice is made final. A lookahead does
 * that, since a regular expression never backtracks into one.
 */
function withoutBacktracking(pattern: string): RegExp {
  const { source, flags } = picomatch.makeRe(pattern, OPTIONS);
  const free = source.replace(BETWEEN_STARS, '').split('\\/');
  if (free.some((name) => name.split('[^/]*?').length - 1 > MOST_FREE_STARS))
    throw new LadingError('Invalid', 'The path has too many * around braces in one name. Use fewer, or several reads.');
  let count = 0;
  return new RegExp(
    source.replace(BETWEEN_STARS, (part) => `(?=(?<part${count}>${part}))\\k<part${count++}>`),
    flags,
  );
}

export function globMatcher(...patterns: readonly string[]): (path: string) => boolean {
  const expressions = patterns.map(withoutBacktracking);
  return (path) => patterns.includes(path) || expressions.some((expression) => expression.test(path));
}
