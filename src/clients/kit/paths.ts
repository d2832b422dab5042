/** A step's `path`, with its `{{name}}` filled in as plain text. */
import { LadingError } from '../../core/errors.ts';
import type { Params } from '../../core/params.ts';
import { fillTemplate, SHELL_VARIABLE } from '../../pipeline/templates.ts';
import { isRemote } from '../../storage/stores.ts';

/** Stands before each character that came from a parameter. No path holds it. */
const PLAIN = '\0';

export interface UserPath {
  /** With `/` between names, and without `query`. */
  readonly address: string;
  /** What follows a URL's path, such as a SAS token. */
  readonly query: string;
  /** If the path has glob characters of its own: the folder before the first, and a picomatch pattern for the rest. */
  readonly glob?: { readonly base: string; readonly pattern: string } | undefined;
}

function unmark(marked: string): string {
  return marked.replaceAll(PLAIN, '');
}

function markValue(value: string, name: string, inUrl: boolean): string {
  if (value === '' || value.includes(PLAIN)) {
    throw new LadingError(
      'Invalid',
      `Parameter "${name}" is empty or holds a NUL, so it cannot be part of a path. Give it a value.`,
    );
  }
  // A URL's parser drops tabs and line breaks, which would make ".." of ".\t.".
  const text = inUrl ? value.replace(/[%?#;\\ \p{Cc}]/gu, encodeURIComponent) : value;
  return text.replace(process.platform === 'win32' ? /[^/\\]/gu : /[^/]/gu, `${PLAIN}$&`);
}

function toPattern(marked: string): string {
  return marked.replace(/\0(.)|[()|+@\\"]|^!/gsu, (found, plain?: string) => {
    const character = plain ?? found;
    // Picomatch runs escaped backslashes together.
    if (character === '\\') return '\\x5c';
    return /[*?[\]{}()|+@!",^$]/.test(character) ? `\\${character}` : character;
  });
}

/** The message does not repeat the URL, which may hold a secret. */
function checkEscapes(url: string): void {
  try {
    decodeURIComponent(url);
  } catch {
    throw new LadingError('Invalid', 'The path is a URL, with a % that is no escape of UTF-8. Write a plain % as %25.');
  }
}

export function fillPath(path: string, params: Params): UserPath {
  if (path.includes(PLAIN)) throw new LadingError('Invalid', 'The path holds a NUL character. Remove it.');
  if (path.startsWith('~/') || SHELL_VARIABLE.test(path))
    throw new LadingError('Invalid', 'A path does not expand ~ or ${NAME}. Write it out, or use a {{parameter}}.');
  const inUrl = /^(?:https?|file):\//i.test(fillTemplate(path, params));
  // A parameter that starts a URL is a URL itself, and is escaped already.
  let isStart = path.startsWith('{{');
  let marked = fillTemplate(path, params, (value, name) => {
    const escapes = inUrl && !isStart;
    isStart = false;
    return markValue(value, name, escapes);
  });
  const mark = marked.indexOf(`${PLAIN}?`);
  if (mark >= 0 && /^(?:wasb|abfs)s?:/i.test(unmark(marked)) && /[?&]sig=/.test(unmark(marked.slice(mark))))
    throw new LadingError(
      'Invalid',
      'A parameter puts "?" and "sig=" in the path, which would end it there. Remove it.',
    );
  if (process.platform === 'win32') marked = marked.replaceAll('\\', '/');
  const queryAt = /^https?:\/\//i.test(unmark(marked)) ? marked.indexOf('?') : -1;
  const query = queryAt < 0 ? '' : unmark(marked.slice(queryAt));
  const names = (queryAt < 0 ? marked : marked.slice(0, queryAt)).split('/');
  if (names.some((name) => name.includes(PLAIN) && /^\.\.$/.test(unmark(name)))) {
    throw new LadingError(
      'Invalid',
      'A parameter puts ".." in the path, which would leave its folder. Give a value without it.',
    );
  }
  const address = unmark(names.join('/'));
  if (inUrl) checkEscapes(address);
  const first = names.findIndex((name, i) => /(?<!\0)[*?[{]/.test(name) && (i > 2 || !isRemote(address)));
  if (first < 0) return { address, query };
  const base = first === 0 ? '.' : unmark(names.slice(0, first).join('/')) || '/';
  const pattern = toPattern(names.slice(first).filter(Boolean).join('/'));
  return {
    address,
    query,
    glob: {
      base,
      pattern: inUrl
        ? pattern.replace(/(?:%[0-9a-f]{2})+/gi, (run) => toPattern(markValue(decodeURIComponent(run), '', false)))
        : pattern,
    },
  };
}

/** The folder that an address is in, and its name there. */
export function splitAddress(address: string): { readonly folder: string; readonly name: string } {
  const trimmed = address.replace(/(?<=[^/])\/+$/, '');
  const slash = trimmed.lastIndexOf('/');
  const name = trimmed.slice(slash + 1);
  const folder = slash < 0 ? '.' : trimmed.slice(0, slash + 1);
  return { folder, name: /^(?:https?|file):\//i.test(address) ? decodeURIComponent(name) : name };
}
