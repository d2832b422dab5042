/** A table's rows as Hive's plain SELECT prints them, through a client that shares no code with Lading. */
import type { HiveReader } from '../../../support/hive-reader.ts';
import type { Cell, Column, Type } from './model.ts';

/** Hive's text of a nested value is JSON, but for its bare keys, NaN and binary. */
function parse(whole: string, wholeType: Type): Cell {
  let at = 0;
  const take = (pattern: RegExp) => {
    const [found] = new RegExp(`^(?:${pattern.source})`).exec(whole.slice(at)) ?? [];
    at += found?.length ?? 0;
    return found;
  };
  const series = (item: (index: number) => Cell) => {
    const items: Cell[] = [];
    for (at++; !take(/[\]}]/); take(/,/)) {
      if (at >= whole.length || items.length > whole.length) throw new Error(`Cannot parse ${whole}`);
      items.push(item(items.length));
    }
    return items;
  };
  const value = (type: Type): Cell => {
    if (take(/null/)) return null;
    if (type.kind === 'array') return series(() => value(type.item));
    if (type.kind === 'map') return series(() => [value(type.key), take(/:/) && value(type.value)]);
    if (type.kind === 'struct') return series((i) => take(/"\w+":/) && value(type.fields[i].type));
    const text = take(/"(?:[^"\\]|\\.)*"|[^,:\]}]*/);
    if (type.name === 'binary') return Buffer.from(text).toString('hex');
    return text.startsWith('"')
      ? JSON.parse(text.replace(/\p{Cc}/gu, (raw) => JSON.stringify(raw).slice(1, -1)))
      : text;
  };
  return value(wholeType);
}

export async function readBack(hive: HiveReader, table: string, columns: Column[], own: number): Promise<Cell[][]> {
  const list = columns.map(({ name, type }) => {
    if (type.kind !== 'leaf') return name;
    return type.name === 'binary' ? `hex(${name})` : `cast(${name} as string)`;
  });
  const rows = await hive.ask(`select ${list} from ${table}`, true);
  return rows.map((row) =>
    row.map((text, i) => {
      if (text === null || (i >= own && text.startsWith('__HIVE_DE'))) return null;
      return columns[i].type.kind === 'leaf' ? text : parse(text, columns[i].type);
    }),
  );
}
