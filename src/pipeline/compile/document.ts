/** Reads a YAML or JSON file into plain values, and remembers the line of each. */
import { readFile, stat } from 'node:fs/promises';
import * as yaml from 'yaml';
import { codeOf, LadingError, messageOf } from '../../core/errors.ts';
import type { Path } from '../../core/problems.ts';
import { MAX_PIPELINE_BYTES } from '../pipeline-schema.ts';

export interface Document {
  readonly value: unknown;
  /** `file:line:column` of the key at `path`, or of the nearest key above it. */
  locate(path: Path): string;
}

/** Gives the value for a number in the file from its digits as typed, or undefined for the usual one. */
export type NumberReader = (path: Path, digits: string) => unknown;

const MAX_DEPTH = 100;

function decode(file: string, bytes: Buffer): string {
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  const encoding = bigEndian ? 'utf-16be' : littleEndian ? 'utf-16le' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\ufffd')[0].split('\n').length;
    throw new LadingError(
      'Invalid',
      `${file}:${line}: This is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`,
    );
  }
}

async function readText(file: string): Promise<string> {
  try {
    if ((await stat(file)).size <= MAX_PIPELINE_BYTES) return decode(file, await readFile(file));
  } catch (error) {
    if (error instanceof LadingError) throw error;
    const causes: Record<string, string> = { ENOENT: 'There is no such file', EISDIR: 'It is a folder, not a file' };
    throw new LadingError('Invalid', `${file}: ${causes[String(codeOf(error))] ?? messageOf(error)}.`);
  }
  throw new LadingError('Invalid', `${file}: The file is over 1 MB. Split it, or move long lists into data files.`);
}

/** The parser's own messages may quote the text, which in a configuration may be a secret. */
function syntaxAdvice({ code, message }: yaml.YAMLError, isJson: boolean): string {
  if (code === 'BLOCK_AS_IMPLICIT_KEY') return 'Check the indentation, and put a value that holds ": " in quotes.';
  if (code === 'TAG_RESOLVE_FAILED') return 'Put a value that starts with "!" in quotes.';
  if (code === 'BAD_SCALAR_START' || (code === 'UNEXPECTED_TOKEN' && message.endsWith('at node end')))
    return 'Put the whole value in quotes.';
  if (code === 'BAD_DQ_ESCAPE') return 'Between double quotes, write a backslash twice.';
  if (code === 'MULTILINE_IMPLICIT_KEY' || message.startsWith('Implicit map keys'))
    return isJson ? 'Put a comma after this value.' : 'Write "key: value", with a space after the colon.';
  if (code === 'RESOURCE_EXHAUSTION') return `It nests more than ${MAX_DEPTH} levels deep.`;
  return `${message.split(/: |\n/)[0]}.`;
}

function lineStart(text: string, offset: number): number {
  return text.slice(0, offset).lastIndexOf('\n') + 1;
}

/** The whole lines that a range touches. */
function linesAt(text: string, [start, end]: readonly [number, number]): string {
  const after = text.indexOf('\n', end);
  return text.slice(lineStart(text, start), after < 0 ? undefined : after);
}

class Converter {
  readonly offsets = new Map<string, number>();
  readonly #targets = new Map<yaml.Alias, yaml.Node | undefined>();
  readonly #expanded = new Map<yaml.Node, { value: unknown; size: number }>();
  readonly #fail: (offset: number, message: string) => never;
  readonly #readNumber: NumberReader | undefined;
  #size = 0;

  constructor(document: yaml.Document, fail: (offset: number, message: string) => never, readNumber?: NumberReader) {
    this.#fail = fail;
    this.#readNumber = readNumber;
    const anchors = new Map<string, yaml.Node>();
    yaml.visit(document, {
      Node: (_, node, path) => {
        if (path.length > 2 * MAX_DEPTH) fail(node.range?.[0] ?? 0, `It nests more than ${MAX_DEPTH} levels deep.`);
        if (yaml.isAlias(node)) this.#targets.set(node, anchors.get(node.source));
        else if (node.anchor) anchors.set(node.anchor, node);
      },
    });
  }

  convert(node: unknown, path: Path, depth = 0): unknown {
    if (!yaml.isNode(node)) return null;
    const offset = node.range?.[0] ?? 0;
    const reused = yaml.isAlias(node) ? this.#expanded.get(this.#targets.get(node) as yaml.Node) : undefined;
    this.#size += reused?.size ?? 4 + (yaml.isScalar(node) ? (node.source?.length ?? 0) : 0);
    if (this.#size > 2 * MAX_PIPELINE_BYTES || depth > 2 * MAX_DEPTH) {
      this.#fail(offset, 'Its aliases expand to over 1 MB, or refer to themselves. Use fewer aliases.');
    }
    if (yaml.isAlias(node)) {
      const target =
        this.#targets.get(node) ??
        this.#fail(offset, 'This alias has no anchor. Put a value that starts with "*" in quotes.');
      return this.#expand(target, path, depth + 1);
    }
    if (yaml.isMap(node)) return this.#map(node, path, depth);
    if (yaml.isSeq(node)) return node.items.map((item, i) => this.#member(item, item, [...path, i], depth));
    const { value, source = '' } = node;
    if (typeof value !== 'number') return value;
    // 007, 1.10 and 9007199254740993 would not survive as JS numbers, so they stay text.
    return this.#readNumber?.(path, source) ?? (String(value) === source ? value : source);
  }

  /** Each anchor is converted once and then only counted, so that runaway aliases are refused before they are built. */
  #expand(target: yaml.Node, path: Path, depth: number): unknown {
    const known = this.#expanded.get(target);
    if (known) return known.value;
    const before = this.#size;
    const value = this.convert(target, path, depth);
    if (!yaml.isScalar(target)) this.#expanded.set(target, { value, size: this.#size - before });
    return value;
  }

  #member(key: unknown, value: unknown, path: Path, depth: number): unknown {
    if (yaml.isNode(key) && path.length <= 8) this.offsets.set(path.join('\0'), key.range?.[0] ?? 0);
    return this.convert(value, path, depth + 1);
  }

  #map(map: yaml.YAMLMap, path: Path, depth: number): Record<string, unknown> {
    const own = new Map<string, unknown>();
    const merged: [string, unknown][] = [];
    for (const { key, value } of map.items) {
      const offset = (yaml.isNode(key) ? key.range?.[0] : undefined) ?? map.range?.[0] ?? 0;
      if (!yaml.isScalar(key))
        this.#fail(offset, 'A key must be plain text. Put a value that starts with "{{" in quotes.');
      const name = key.source ?? String(key.value);
      if (name === '__proto__') this.#fail(offset, '"__proto__" cannot be a key. Choose another name.');
      if (own.has(name)) this.#fail(offset, `The key "${name}" is there twice. Remove or rename one.`);
      if (name !== '<<') own.set(name, this.#member(key, value, [...path, name], depth));
      else
        for (const base of [this.convert(value, path, depth + 1)].flat().reverse())
          merged.push(...Object.entries(base ?? {}));
    }
    return Object.fromEntries([...merged, ...own]);
  }
}

export async function readDocument(file: string, readNumber?: NumberReader): Promise<Document> {
  const text = await readText(file);
  const lineCounter = new yaml.LineCounter();
  const place = (offset: number): string => {
    const { line, col } = lineCounter.linePos(offset);
    return `${file}:${line}:${col}`;
  };
  const fail = (offset: number, message: string): never => {
    throw new LadingError('Invalid', `${place(offset)}: ${message}`);
  };
  if (new RegExp(`(?:[[{]\\s*){${MAX_DEPTH}}`).test(text)) {
    throw new LadingError('Invalid', `${file}: It nests more than ${MAX_DEPTH} levels deep.`);
  }
  const document = yaml.parseDocument(text, { lineCounter, uniqueKeys: false, prettyErrors: false, logLevel: 'error' });
  const [error] = [...document.errors, ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED')];
  const isJson = /\.json$/i.test(file);
  const odd = error && /[\u00a0\u2007\u202f]/.exec(linesAt(text, error.pos));
  if (odd) {
    const advice = 'It has a no-break space, as text from a web page often does. Type a plain space in its place.';
    fail(
      text.indexOf(odd[0], lineStart(text, error.pos[0])),
      `This is not valid ${isJson ? 'JSON' : 'YAML'}. ${advice}`,
    );
  }
  if (error) fail(error.pos[0], `This is not valid ${isJson ? 'JSON' : 'YAML'}. ${syntaxAdvice(error, isJson)}`);
  const converter = new Converter(document, fail, readNumber);
  const value = converter.convert(document.contents, []);
  const locate = (path: Path): string => {
    const offset = converter.offsets.get(path.join('\0'));
    return offset === undefined && path.length > 0 ? locate(path.slice(0, -1)) : place(offset ?? 0);
  };
  return { value, locate };
}
