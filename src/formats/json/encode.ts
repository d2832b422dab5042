import { type DataType, fieldsOf, itemOf, type Schema } from '../../data/types/types.ts';
import { type Batches, isValid, type ListVector, type Vector } from '../../data/vectors/vector.ts';
import { ASCII } from '../text/ascii.ts';
import { type CellWriter, cellWriter, spanWriter } from '../text/cell-writer.ts';
import { TextBuffer } from '../text/text-buffer.ts';

const CHUNK_BYTES = 1 << 20;
const BARE_KINDS: readonly DataType['kind'][] = ['boolean', 'int8', 'int16', 'int32', 'int64', 'decimal'];

function writeString(out: TextBuffer, bytes: Uint8Array, start: number, end: number): void {
  out.reserve(end - start + 2);
  const target = out.bytes;
  let size = out.size;
  target[size++] = ASCII.quote;
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte < ASCII.space || byte === ASCII.quote || byte === ASCII.backslash) {
      out.text(JSON.stringify(Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start).toString()));
      return;
    }
    target[size++] = byte;
  }
  target[size++] = ASCII.quote;
  out.size = size;
}

/** JSON has line breaks only between its tokens, where a space means the same. */
function writeOnOneLine(out: TextBuffer, bytes: Uint8Array, start: number, end: number): void {
  for (let at = start; at < end; at++) {
    out.byte(bytes[at] === ASCII.lineFeed || bytes[at] === ASCII.carriageReturn ? ASCII.space : bytes[at]);
  }
}

function stringWriter(out: TextBuffer, vector: Vector, type: DataType): CellWriter {
  if ((vector.layout === 'bytes' || vector.layout === 'dictionary') && type.kind !== 'binary') {
    return spanWriter(vector, (bytes, start, end) => writeString(out, bytes, start, end));
  }
  const cell = new TextBuffer();
  const writeCell = cellWriter(cell, vector, type);
  return (row) => {
    cell.size = 0;
    writeCell(row);
    writeString(out, cell.bytes, 0, cell.size);
  };
}

function objectWriter(out: TextBuffer, schema: Schema, vectors: readonly Vector[]): CellWriter {
  const keys = schema.map(({ name }, i) => Buffer.from(`${i > 0 ? ',' : ''}${JSON.stringify(name)}:`));
  const writers = schema.map(({ type }, i) => valueWriter(out, vectors[i], type));
  return (row) => {
    out.byte(ASCII.openBrace);
    for (let i = 0; i < writers.length; i++) {
      out.copy(keys[i]);
      writers[i](row);
    }
    out.byte(ASCII.closeBrace);
  };
}

function entryWriter(out: TextBuffer, entries: Vector, key: DataType, value: DataType): CellWriter {
  if (entries.layout !== 'struct') throw new TypeError('The items of a map are structs');
  const writeKey = stringWriter(out, entries.fields[0], key);
  const writeValue = valueWriter(out, entries.fields[1], value);
  return (row) => {
    if (isValid(entries.fields[0], row)) writeKey(row);
    else out.ascii('"null"');
    out.byte(ASCII.colon);
    writeValue(row);
  };
}

function listWriter(out: TextBuffer, { offsets, items }: ListVector, type: DataType): CellWriter {
  const isMap = type.kind === 'map';
  const writeItem = isMap ? entryWriter(out, items, type.key, type.value) : valueWriter(out, items, itemOf(type));
  return (row) => {
    out.byte(isMap ? ASCII.openBrace : ASCII.openBracket);
    for (let item = offsets[row]; item < offsets[row + 1]; item++) {
      if (item > offsets[row]) out.byte(ASCII.comma);
      writeItem(item);
    }
    out.byte(isMap ? ASCII.closeBrace : ASCII.closeBracket);
  };
}

function presentWriter(out: TextBuffer, vector: Vector, type: DataType): CellWriter {
  if (vector.layout === 'list') return listWriter(out, vector, type);
  if (vector.layout === 'struct') return objectWriter(out, fieldsOf(type), vector.fields);
  if (type.kind === 'json' && (vector.layout === 'bytes' || vector.layout === 'dictionary')) {
    return spanWriter(vector, (bytes, start, end) => writeOnOneLine(out, bytes, start, end));
  }
  if (BARE_KINDS.includes(type.kind)) return cellWriter(out, vector, type);
  const quoted = stringWriter(out, vector, type);
  if (vector.layout !== 'number' || type.kind === 'date') return quoted;
  const bare = cellWriter(out, vector, type);
  return (row) => (Number.isFinite(vector.values[row]) ? bare(row) : quoted(row));
}

function valueWriter(out: TextBuffer, vector: Vector, type: DataType): CellWriter {
  const write = presentWriter(out, vector, type);
  return vector.validity ? (row) => (isValid(vector, row) ? write(row) : out.ascii('null')) : write;
}

/** One object for each row, with values as `formatJson` gives them: one to a line, or with `array` in one array. */
export async function* encodeJson(schema: Schema, batches: Batches, { array = false } = {}): AsyncIterable<Uint8Array> {
  const out = new TextBuffer();
  let rows = 0;
  if (array) out.ascii('[');
  for await (const { columns, length } of batches) {
    const writeRow = objectWriter(out, schema, columns);
    for (let row = 0; row < length; row++, rows++) {
      if (array) out.ascii(rows === 0 ? '\n' : ',\n');
      writeRow(row);
      if (!array) out.byte(ASCII.lineFeed);
      if (out.size >= CHUNK_BYTES) yield out.take();
    }
  }
  if (array) out.ascii(rows === 0 ? ']\n' : '\n]\n');
  if (out.size > 0) yield out.take();
}
