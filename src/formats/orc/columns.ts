/** Maps between Lading's types and ORC's, which number every column, nested ones too, from the root down. */
import { LadingError } from '../../core/errors.ts';
import { type DataType, MAX_DECIMAL_DIGITS, MAX_NESTING, type Schema } from '../../data/types/types.ts';
import { corrupt } from './format.ts';
import type { TypeMessage } from './messages.ts';

export interface Column {
  readonly id: number;
  /** The dotted path, for errors. */
  readonly path: string;
  readonly type: DataType;
  readonly children: readonly Column[];
}

/** In the order of their codes in a file. */
// biome-ignore format: a table
const KINDS = [
  'boolean', 'int8', 'int16', 'int32', 'int64', 'float32', 'float64', 'string', 'binary', 'timestamp',
  'list', 'map', 'struct', 'union', 'decimal', 'date', 'varchar', 'char', 'instant',
] as const;

type OrcKind = (typeof KINDS)[number];

/** How the types that ORC lacks are stored. An attribute on the column names the real type. */
const STORED_AS = { uuid: 'string', json: 'string', time: 'string', duration: 'string', null: 'boolean' } as const;
const TYPE_ATTRIBUTE = 'lading.v1.type';

const MAX_VARIANTS = 128;
/** Hive 0.11 gave each decimal value a scale of its own. Later versions read such a column as this. */
const UNSIZED_DECIMAL: DataType = { kind: 'decimal', precision: 38, scale: 18 };

function isLacking(kind: string | undefined): kind is keyof typeof STORED_AS {
  return kind !== undefined && Object.hasOwn(STORED_AS, kind);
}

function partsOf(type: DataType): Schema {
  switch (type.kind) {
    case 'list':
      return [{ name: 'item', type: type.item }];
    case 'map':
      return [
        { name: 'key', type: type.key },
        { name: 'value', type: type.value },
      ];
    case 'struct':
      return type.fields;
    case 'union':
      return type.variants.map((variant, i) => ({ name: `field${i}`, type: variant }));
    default:
      return [];
  }
}

function tooDeep(kind: 'Invalid' | 'BadData'): LadingError {
  return new LadingError(kind, `A column nests more than ${MAX_NESTING} levels deep. Flatten it.`);
}

export function columnTree(root: DataType): Column {
  let nextId = 0;
  const build = (type: DataType, path: string, depth: number): Column => {
    if (depth > MAX_NESTING + 1) throw tooDeep('Invalid');
    const id = nextId++;
    const children = partsOf(type).map((part) =>
      build(part.type, depth ? `${path}.${part.name}` : part.name, depth + 1),
    );
    return { id, path, type, children };
  };
  return build(root, '', 0);
}

/** A column and all below it, in the order of their ids. */
export function flatten(column: Column): Column[] {
  return [column, ...column.children.flatMap(flatten)];
}

export function typeMessage({ type, children, path }: Column): TypeMessage {
  const message = (kind: OrcKind, more?: Partial<TypeMessage>): TypeMessage => ({
    kind: KINDS.indexOf(kind),
    subtypes: children.map((child) => child.id),
    fieldNames: [],
    attributes: [],
    ...more,
  });
  switch (type.kind) {
    case 'string':
      if (type.length === undefined) return message('string');
      return message(type.fixed ? 'char' : 'varchar', { maximumLength: type.length });
    case 'decimal':
      return message('decimal', { precision: type.precision, scale: type.scale });
    case 'timestamp':
      return message(type.zoned ? 'instant' : 'timestamp');
    case 'struct':
      return message('struct', { fieldNames: type.fields.map((field) => field.name) });
    case 'union':
      if (children.length >= 1 && children.length <= MAX_VARIANTS) return message('union');
      throw new LadingError('Invalid', `Column "${path}": a union needs 1 to ${MAX_VARIANTS} variants.`);
    default:
      if (!isLacking(type.kind)) return message(type.kind);
      return message(STORED_AS[type.kind], { attributes: [{ key: TYPE_ATTRIBUTE, value: type.kind }] });
  }
}

/** The type of a file's rows. The list must be a tree in order, which also rules out cycles. */
export function rootType(messages: readonly TypeMessage[]): DataType {
  let nextId = 0;
  const build = (id: number, depth: number): DataType => {
    if (depth > MAX_NESTING + 1) throw tooDeep('BadData');
    if (id !== nextId++ || id >= messages.length) throw corrupt('its types do not form a tree');
    const message = messages[id];
    return typeOf(
      message,
      message.subtypes.map((child) => build(child, depth + 1)),
    );
  };
  return build(0, 0);
}

function typeOf(message: TypeMessage, parts: DataType[]): DataType {
  const kind: OrcKind | undefined = KINDS[message.kind ?? 0];
  if (kind === undefined) {
    throw new LadingError('BadData', `It has a column of ORC type ${message.kind}, which Lading does not know.`);
  }
  const wanted = {
    list: 1,
    map: 2,
    struct: message.fieldNames.length,
    union: Math.min(parts.length || 1, MAX_VARIANTS),
  };
  if (parts.length !== (wanted[kind as keyof typeof wanted] ?? 0)) throw corrupt(`a ${kind} has ${parts.length} parts`);
  const real = message.attributes.find(({ key }) => key === TYPE_ATTRIBUTE)?.value;
  if (isLacking(real) && STORED_AS[real] === kind) return { kind: real };
  switch (kind) {
    case 'varchar':
    case 'char':
      if (!message.maximumLength) return { kind: 'string' };
      return { kind: 'string', length: message.maximumLength, ...(kind === 'char' && { fixed: true }) };
    case 'instant':
      return { kind: 'timestamp', zoned: true };
    case 'decimal': {
      const { precision = 0, scale = 0 } = message;
      if (precision > MAX_DECIMAL_DIGITS || (precision > 0 && scale > precision)) {
        throw corrupt(`it has a decimal(${precision},${scale})`);
      }
      return precision === 0 ? UNSIZED_DECIMAL : { kind, precision, scale };
    }
    case 'list':
      return { kind, item: parts[0] };
    case 'map':
      return { kind, key: parts[0], value: parts[1] };
    case 'struct':
      return { kind, fields: parts.map((type, i) => ({ name: message.fieldNames[i], type })) };
    case 'union':
      return { kind, variants: parts };
    default:
      return { kind };
  }
}
