/** Cuts a file's tree of columns down to those that a read wants. */
import { LadingError } from '../../../core/errors.ts';
import { type DataType, fieldsOf, requireField, type Schema } from '../../../data/types/types.ts';
import type { Column } from '../columns.ts';

export function structOf(column: Column, names: readonly string[], children: readonly Column[]): Column {
  const fields = children.map(({ type }, i) => ({ name: names[i], type }));
  return { ...column, type: { kind: 'struct', fields }, children };
}

function narrow(column: Column, wanted: DataType): Column {
  const { type, children } = column;
  if (type.kind === 'struct' && wanted.kind === 'struct') return selectFields(column, wanted.fields);
  if (type.kind === 'list' && wanted.kind === 'list') {
    const item = narrow(children[0], wanted.item);
    return { ...column, type: { kind: 'list', item: item.type }, children: [item] };
  }
  if (type.kind === 'map' && wanted.kind === 'map') {
    const [key, value] = [narrow(children[0], wanted.key), narrow(children[1], wanted.value)];
    return { ...column, type: { kind: 'map', key: key.type, value: value.type }, children: [key, value] };
  }
  return type.kind === 'string' && wanted.kind === 'binary' ? { ...column, type: wanted } : column;
}

/** The named fields of a struct, with the file's types, except that a string may be had as binary. */
export function selectFields(struct: Column, wanted: Schema): Column {
  const own = fieldsOf(struct.type);
  if (wanted === own) return struct;
  const children = wanted.map(({ name, type }, i) =>
    narrow(struct.children[own[i]?.name === name ? i : requireField(own, name)], type),
  );
  return structOf(
    struct,
    wanted.map(({ name }) => name),
    children,
  );
}

export function requireStruct(root: Column, name: string): Column {
  const column = root.children[requireField(fieldsOf(root.type), name)];
  if (column.type.kind !== 'struct') throw new LadingError('Invalid', `Column "${name}" is not a struct.`);
  return column;
}
