/** JSON for dynamic columns. Kusto keeps only longs and doubles as numbers, and one value for each key. */
import { type DataType, fieldsOf } from '../../../data/types/types.ts';
import { formatJson, formatValue } from '../../../data/values/value-text.ts';
import type { Value } from '../../../data/values/values.ts';
import { significantDigits } from '../type-map.ts';

const TOKEN = /"(?:[^"\\]+|\\.)*"(\s*:)?|[{}]|-?\d[\d.e+-]*/gi;

/** As `formatJson`, but a decimal is a string, which keeps its digits, and binary is base64. */
export function dynamicJson(type: DataType, value: Value): string {
  if (value === null) return 'null';
  const items = value as readonly Value[];
  switch (type.kind) {
    case 'decimal':
      return `"${formatValue(type, value)}"`;
    case 'binary':
      return `"${Buffer.from(value as Uint8Array).toString('base64')}"`;
    case 'list':
      return `[${items.map((item) => dynamicJson(type.item, item)).join(',')}]`;
    case 'map': {
      const entries = (items as readonly Value[][]).map(
        ([key, item]) =>
          `${JSON.stringify(key === null ? 'null' : formatValue(type.key, key))}:${dynamicJson(type.value, item)}`,
      );
      return `{${entries.join(',')}}`;
    }
    case 'struct':
    case 'union':
      return `{${fieldsOf(type).map((field, i) => `${JSON.stringify(field.name)}:${dynamicJson(field.type, items[i])}`)}}`;
    default:
      return formatJson(type, value);
  }
}

function keepsNumber(text: string): boolean {
  if (/^-?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) return true;
  const double = Number(text);
  if (!Number.isFinite(double)) return false;
  const digits = significantDigits(text);
  // Some writers give a double's 17 digits where its shortest text has fewer.
  return (
    digits === significantDigits(String(double)) ||
    (/[.e]/i.test(text) && digits === significantDigits(double.toPrecision(17)))
  );
}

/** What Kusto would change in this JSON, if anything. */
export function dynamicFault(json: string, roundNumbers: boolean): string | undefined {
  const objects: Set<string>[] = [];
  for (const [token, colon] of json.matchAll(TOKEN)) {
    if (token === '{') objects.push(new Set());
    else if (token === '}') objects.pop();
    else if (colon !== undefined) {
      const keys = objects.at(-1);
      const key = token.includes('\\') ? JSON.parse(token.slice(0, -colon.length)) : token.slice(1, -colon.length - 1);
      if (keys?.size === keys?.add(key).size) return 'it has one key twice, and Kusto keeps only one. Remove the other';
    } else if (token[0] !== '"' && !roundNumbers && !keepsNumber(token)) {
      return 'it holds a number that is neither a long nor a double. Make that a string, or set allowLoss: [floatPrecision]';
    }
  }
  return undefined;
}
