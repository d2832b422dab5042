/** Reads typed values from JSON text, with every digit of its numbers. It is the reverse of `formatJson`. */
import type { Loss } from '../../core/fields.ts';
import { type DataType, fieldsOf, findField } from '../types/types.ts';
import { formatValue } from '../values/value-text.ts';
import type { Value } from '../values/values.ts';
import { Misfit, type Present } from './parts.ts';
import { textReader } from './text.ts';

/** Parsed JSON in which a string starts with `s`, a number is a string that starts with `n`, and a key with `N:`. */
type Tagged = null | boolean | string | Tagged[] | { [key: string]: Tagged };
type Reader = (node: Tagged) => Value;

const TOKEN = /"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?|-?\d[\d.eE+-]*/g;

export function checkJson(text: string): void {
  try {
    JSON.parse(text);
  } catch {
    throw new Misfit('it is not JSON');
  }
}

/** `JSON.parse` alone would round numbers, reorder keys that are integers, and drop keys that repeat. */
function parseTagged(text: string): Tagged {
  checkJson(text);
  let keys = 0;
  const tagged = text.replace(TOKEN, (token, body?: string, colon?: string) => {
    if (body === undefined) return `"n${token}"`;
    return colon ? `"${keys++}:${body}":` : `"s${body}"`;
  });
  return JSON.parse(tagged) as Tagged;
}

function entriesOf(node: Tagged): [string, Tagged][] {
  if (typeof node !== 'object' || node === null || Array.isArray(node)) throw new Misfit('it is not a JSON object');
  return Object.entries(node).map(([key, value]) => [key.slice(key.indexOf(':') + 1), value]);
}

function print(node: Tagged): string {
  if (typeof node === 'string') return node[0] === 'n' ? node.slice(1) : JSON.stringify(node.slice(1));
  if (typeof node !== 'object' || node === null) return String(node);
  if (Array.isArray(node)) return `[${node.map(print).join(',')}]`;
  const members = entriesOf(node).map(([key, value]) => `${JSON.stringify(key)}:${print(value)}`);
  return `{${members.join(',')}}`;
}

function structReader(type: DataType, losses: readonly Loss[]): Reader {
  const fields = fieldsOf(type);
  const readers = fields.map((field) => nodeReader(field.type, losses));
  return (node) => {
    const values = new Array<Value | undefined>(fields.length);
    for (const [key, value] of entriesOf(node)) {
      const index = findField(fields, key);
      if (index < 0) throw new Misfit('it has a key that is not a field of the struct');
      if (values[index] !== undefined) throw new Misfit('it has a key twice');
      values[index] = readers[index](value);
    }
    return Array.from(values, (value) => value ?? null);
  };
}

/** Throws if two of a map's keys are the same. */
export function checkKeys(type: DataType, keys: readonly Value[]): void {
  const texts = keys.map((key) => (key === null ? null : formatValue(type, key)));
  if (new Set(texts).size < keys.length) throw new Misfit('two keys of the map would be the same');
}

function presentReader(type: DataType, losses: readonly Loss[]): Reader {
  switch (type.kind) {
    case 'json':
      return print;
    case 'list': {
      const item = nodeReader(type.item, losses);
      return (node) => {
        if (!Array.isArray(node)) throw new Misfit('it is not a JSON array');
        return node.map(item);
      };
    }
    case 'map': {
      const [key, value] = [textReader(type.key, losses), nodeReader(type.value, losses)];
      return (node) => {
        const entries = entriesOf(node).map(([name, item]) => [key(name), value(item)]);
        checkKeys(
          type.key,
          entries.map(([name]) => name),
        );
        return entries;
      };
    }
    case 'struct':
    case 'union':
      return structReader(type, losses);
    default: {
      const read = textReader(type, losses);
      return (node) => read(typeof node === 'string' ? node.slice(1) : print(node));
    }
  }
}

function nodeReader(type: DataType, losses: readonly Loss[]): Reader {
  const read = presentReader(type, losses);
  return (node) => (node === null ? null : read(node));
}

export function jsonReader(type: DataType, losses: readonly Loss[]): (text: Present) => Value {
  const read = nodeReader(type, losses);
  return (text) => read(parseTagged(text as string));
}
