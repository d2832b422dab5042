import { plainBytes } from '../../../data/vectors/select.ts';
import type { BytesVector, TimeVector } from '../../../data/vectors/vector.ts';
import { bytesOf } from '../../../data/vectors/views.ts';
import { ENCODING, STREAM } from '../format.ts';
import { ColumnWriter, type EncodedColumn } from './column-writer.ts';
import { IntEncoder } from './int-encoder.ts';
import { OutStream } from './out-stream.ts';
import { isDisputedStart } from './string-bounds.ts';
import { grown, StringDictionary } from './string-dictionary.ts';
import { type Strings, storedStrings } from './string-form.ts';

/** A stripe keeps its dictionary if at most this share of its values is distinct. */
const MAX_DISTINCT = 0.5;
/** With hardly a repeat among this many values, hashing the rest of the stripe is not worth its time. */
const TRIAL_VALUES = 8192;
const HOPELESS_DISTINCT = 0.98;

function compare(bytes: Uint8Array, offsets: Int32Array, a: number, b: number): number {
  const aEnd = offsets[a + 1];
  const bEnd = offsets[b + 1];
  let i = offsets[a];
  let j = offsets[b];
  for (; i < aEnd && j < bEnd; i++, j++) if (bytes[i] !== bytes[j]) return bytes[i] - bytes[j];
  return aEnd - i - (bEnd - j);
}

function lengthsOf(offsets: Int32Array, count: number): Int32Array {
  const lengths = new Int32Array(count);
  for (let i = 0; i < count; i++) lengths[i] = offsets[i + 1] - offsets[i];
  return lengths;
}

/** Strings and binary values. Strings start with a dictionary, and go on without if it does not pay. */
export class StringWriter extends ColumnWriter<Strings | TimeVector> {
  #dictionary = this.column.type.kind === 'binary' ? undefined : new StringDictionary();
  #direct = this.#dictionary ? undefined : this.#directStreams();
  /** While there is a dictionary: the id of each value, and where in them each row group starts. */
  #ids: Int32Array = new Int32Array(0);
  #count = 0;
  readonly #groupStarts: number[] = [];
  /** For each id, `#count` when it was last compared with the bounds, so that this happens once in a vector. */
  #comparedAt: Int32Array = new Int32Array(0);

  override get size(): number {
    return super.size + (this.#dictionary ? this.#dictionary.size + this.#count * 4 : 0);
  }

  override startGroup(): void {
    super.startGroup();
    this.#groupStarts.push(this.#count);
  }

  override finish(): EncodedColumn {
    const dictionary = this.#dictionary;
    if (dictionary && (this.#count === 0 || dictionary.length > this.#count * MAX_DISTINCT)) {
      this.#dropDictionary(dictionary);
    } else if (dictionary) {
      const data = this.stream(STREAM.data, new IntEncoder('unsigned'));
      for (const ids of this.#groupIds()) {
        data.mark();
        data.addAll(ids);
      }
      this.stream(STREAM.length, new IntEncoder('unsigned')).addAll(lengthsOf(dictionary.offsets, dictionary.length));
      this.stream(STREAM.dictionary, dictionary.data);
      this.encoding = { kind: ENCODING.dictionaryV2, dictionarySize: dictionary.length };
    }
    return super.finish();
  }

  protected writeValues(values: Strings | TimeVector): void {
    const vector = storedStrings(this.column, values);
    const dictionary = this.#dictionary;
    if (!dictionary) {
      const plain = plainBytes(vector);
      this.#writeDirect(plain);
      this.#summarizeDirect(plain);
      return;
    }
    this.#ids = grown(this.#ids, this.#count + vector.length);
    const ids = this.#ids.subarray(this.#count, this.#count + vector.length);
    this.#count += vector.length;
    dictionary.encode(vector, ids);
    this.#summarizeIds(dictionary, ids);
    if (this.#count >= TRIAL_VALUES && dictionary.length > this.#count * HOPELESS_DISTINCT) {
      this.#dropDictionary(dictionary);
    }
  }

  #directStreams(): { data: OutStream; lengths: IntEncoder } {
    const data = this.stream(STREAM.data, new OutStream());
    return { data, lengths: this.stream(STREAM.length, new IntEncoder('unsigned')) };
  }

  #writeDirect({ bytes, offsets, length }: BytesVector): void {
    this.#direct?.data.append(bytesOf(bytes), offsets[0], offsets[length]);
    this.#direct?.lengths.addAll(lengthsOf(offsets, length));
  }

  #groupIds(): Int32Array[] {
    return this.#groupStarts.map((start, i) => this.#ids.subarray(start, this.#groupStarts[i + 1] ?? this.#count));
  }

  #dropDictionary({ data, offsets, length }: StringDictionary): void {
    const dictionary: BytesVector = { layout: 'bytes', length, validity: undefined, offsets, bytes: data.bytes };
    this.#direct = this.#directStreams();
    for (const indices of this.#groupIds()) {
      this.#direct.data.mark();
      this.#direct.lengths.mark();
      this.#writeDirect(
        plainBytes({ layout: 'dictionary', length: indices.length, validity: undefined, indices, dictionary }),
      );
    }
    this.#dictionary = undefined;
    this.#ids = this.#comparedAt = new Int32Array(0);
  }

  #summarizeDirect({ bytes: buffer, offsets, length }: BytesVector): void {
    this.summary.sum += offsets[length] - offsets[0];
    if (this.column.type.kind === 'binary') return;
    const bytes = bytesOf(buffer);
    let least = 0;
    let greatest = 0;
    for (let row = 0; row < length; row++) {
      this.#noteStart(bytes, offsets, row);
      if (compare(bytes, offsets, row, least) < 0) least = row;
      else if (compare(bytes, offsets, row, greatest) > 0) greatest = row;
    }
    this.#include(bytes, offsets, least, greatest);
  }

  #summarizeIds({ data: { bytes }, offsets, length }: StringDictionary, ids: Int32Array): void {
    this.#comparedAt = grown(this.#comparedAt, length);
    const comparedAt = this.#comparedAt;
    const now = this.#count;
    let least = ids[0];
    let greatest = least;
    let sum = 0;
    for (let row = 0; row < ids.length; row++) {
      const id = ids[row];
      sum += offsets[id + 1] - offsets[id];
      if (comparedAt[id] === now) continue;
      comparedAt[id] = now;
      this.#noteStart(bytes, offsets, id);
      if (compare(bytes, offsets, id, least) < 0) least = id;
      else if (compare(bytes, offsets, id, greatest) > 0) greatest = id;
    }
    this.summary.sum += sum;
    this.#include(bytes, offsets, least, greatest);
  }

  #noteStart(bytes: Uint8Array, offsets: Int32Array, index: number): void {
    const start = offsets[index];
    if (start < offsets[index + 1] && isDisputedStart(bytes[start])) this.summary.anyDisputedStart = true;
  }

  #include(bytes: Uint8Array, offsets: Int32Array, least: number, greatest: number): void {
    const copy = (index: number): Uint8Array => bytes.slice(offsets[index], offsets[index + 1]);
    this.summary.include(copy(least), copy(greatest));
  }
}
