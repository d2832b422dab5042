import { LadingError } from '../../../core/errors.ts';

export const DEFAULT_NAMESPACE = 'default';

/** HBase's own rules. They also keep a name from meaning anything in a region's name or in a URL. */
const NAMESPACE = /^[\p{Alphabetic}\p{Nd}_]+$/u;
const QUALIFIER = /^[\p{Alphabetic}\p{Nd}_][\p{Alphabetic}\p{Nd}_.-]*$/u;

/** A table as HBase spells it: `name` in the default namespace, else `namespace:name`. */
export function tableName(namespace: string, name: string): string {
  if (!NAMESPACE.test(namespace)) {
    throw new LadingError('Invalid', `${JSON.stringify(namespace)} is no namespace. Use letters, digits and "_".`);
  }
  if (!QUALIFIER.test(name)) {
    const rule = 'Use letters, digits, "_", and after the first also "." and "-".';
    throw new LadingError('Invalid', `${JSON.stringify(name)} is no table name. ${rule}`);
  }
  return namespace === DEFAULT_NAMESPACE ? name : `${namespace}:${name}`;
}

export function splitTableName(table: string): { namespace: string; name: string } {
  const colon = table.indexOf(':');
  return { namespace: colon < 0 ? DEFAULT_NAMESPACE : table.slice(0, colon), name: table.slice(colon + 1) };
}
