/** Turns a file's flat list of schema elements into a tree of columns, by the format's rules for older lists and maps. */
import { located } from '../../core/errors.ts';
import { isTime } from '../../data/time/time-units.ts';
import { type DataType, fieldsOf, itemOf, MAX_NESTING } from '../../data/types/types.ts';
import { damaged, unsupported } from './bytes.ts';
import { Converted, type Element, Repetition } from './format.ts';
import type { LeafType } from './read-types.ts';
import type { TypeNote } from './type-notes.ts';

/** An entry of the level streams is a slot of a column if it repeats at most at `repetition` and is defined to `slot`. */
export interface Levels {
  readonly repetition: number;
  readonly slot: number;
  /** The definition level from which the slot is not NULL. */
  readonly defined: number;
}

interface ColumnBase extends Levels {
  readonly name: string;
  readonly type: DataType;
}

export interface LeafColumn extends ColumnBase, LeafType {
  readonly shape: 'leaf';
  /** Its place among the chunks of a row group. */
  readonly index: number;
  readonly element: Element;
}

export type Column =
  | LeafColumn
  | (ColumnBase & { readonly shape: 'list'; readonly item: Column })
  | (ColumnBase & { readonly shape: 'struct'; readonly fields: readonly Column[] });

interface Node {
  readonly element: Element;
  readonly children: readonly Node[];
  readonly index: number;
}

export type LeafTypes = (element: Element, note: TypeNote | undefined) => LeafType;

function treeOf(elements: readonly Element[]): Node {
  let [at, leaves] = [0, 0];
  const next = (depth: number): Node => {
    const element = elements[at++];
    const count = element?.children ?? 0;
    if (!element || count < 0 || count > elements.length) throw damaged('its schema is incomplete');
    if (depth > MAX_NESTING * 2 + 2) throw unsupported(`nesting over ${MAX_NESTING} levels deep`);
    if (count === 0 && depth > 0) return { element, children: [], index: leaves++ };
    return { element, children: Array.from({ length: count }, () => next(depth + 1)), index: -1 };
  };
  return next(0);
}

function inside({ repetition, defined }: Levels): Levels {
  return { repetition: repetition + 1, slot: defined + 1, defined: defined + 1 };
}

/** The notes for the members of a noted type. */
function memberNote(note: TypeNote | undefined, index: number): TypeNote | undefined {
  const kind = note?.type.kind;
  if (note && (kind === 'list' || kind === 'map')) return { ...note, type: itemOf(note.type) };
  const field = note && (kind === 'struct' || kind === 'union') ? fieldsOf(note.type)[index] : undefined;
  return note && field && { ...note, type: field.type };
}

function structType(fields: readonly Column[], noted: DataType | undefined): DataType {
  const layout = fields.map(({ name, type }) => `${name}:${type.kind}`).join();
  if (noted && isTime(noted) && layout === 'micros:int64,nanos:int16') return noted;
  if (noted?.kind === 'struct' && noted.fields.length === 0) return noted;
  if (noted?.kind === 'union' && fields.length === noted.variants.length + 1 && fields[0].type.kind === 'int8') {
    return { kind: 'union', variants: fields.slice(1).map((field) => field.type) };
  }
  return { kind: 'struct', fields: fields.map(({ name, type }) => ({ name, type })) };
}

class ColumnBuilder {
  readonly #leafTypes: LeafTypes;

  constructor(leafTypes: LeafTypes) {
    this.#leafTypes = leafTypes;
  }

  /** A field with its repetition. A repeated one outside any list is itself a list. */
  field(node: Node, parent: Levels, note: TypeNote | undefined): Column {
    const { name = '', repetition } = node.element;
    if (repetition === Repetition.repeated) {
      const item = this.#value(node, inside(parent), undefined);
      return { ...parent, shape: 'list', name, type: { kind: 'list', item: item.type }, item };
    }
    const defined = parent.defined + (repetition === Repetition.optional ? 1 : 0);
    return this.#value(node, { ...parent, defined }, note);
  }

  #value(node: Node, levels: Levels, note: TypeNote | undefined): Column {
    const { element, children, index } = node;
    const { name = '', converted, logical } = element;
    if (index >= 0) return { ...levels, ...this.#leafTypes(element, note), shape: 'leaf', name, index, element };
    const [repeated] = children;
    const wraps = children.length === 1 && repeated.element.repetition === Repetition.repeated;
    const isMap = logical?.map || converted === Converted.map || converted === Converted.mapKeyValue;
    if (!wraps || !(isMap || logical?.list || converted === Converted.list)) return this.#struct(node, levels, note);
    const itemNote = memberNote(note, 0);
    if (isMap && repeated.children.length === 2) {
      const item = this.#struct(repeated, inside(levels), itemNote);
      const [key, value] = fieldsOf(item.type);
      return { ...levels, shape: 'list', name, type: { kind: 'map', key: key.type, value: value.type }, item };
    }
    const isItem =
      repeated.children.length !== 1 ||
      repeated.children[0].element.repetition === Repetition.repeated ||
      ['array', `${name}_tuple`].includes(repeated.element.name ?? '');
    const item = isItem
      ? this.#value(repeated, inside(levels), itemNote)
      : this.field(repeated.children[0], inside(levels), itemNote);
    return { ...levels, shape: 'list', name, type: { kind: 'list', item: item.type }, item };
  }

  #struct({ element, children }: Node, levels: Levels, note: TypeNote | undefined): Column {
    const fields = children.map((child, i) => this.field(child, levels, memberNote(note, i)));
    return { ...levels, shape: 'struct', name: element.name ?? '', type: structType(fields, note?.type), fields };
  }
}

export function columnsOf(elements: readonly Element[], notes: readonly TypeNote[], leafTypes: LeafTypes): Column[] {
  const builder = new ColumnBuilder(leafTypes);
  const { children } = treeOf(elements);
  return children.map((node, i) => {
    try {
      const note = notes.length === children.length ? notes[i] : undefined;
      return builder.field(node, { repetition: 0, slot: 0, defined: 0 }, note);
    } catch (error) {
      throw located(`Column "${node.element.name}"`, error);
    }
  });
}

export function leavesOf(column: Column): LeafColumn[] {
  if (column.shape === 'leaf') return [column];
  return column.shape === 'list' ? leavesOf(column.item) : column.fields.flatMap(leavesOf);
}
