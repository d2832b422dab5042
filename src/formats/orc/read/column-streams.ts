import type { Vector } from '../../../data/vectors/vector.ts';
import { corrupt, ENCODING } from '../format.ts';
import { BitDecoder, ByteDecoder } from './byte-decoder.ts';
import type { InStream, Seekable } from './in-stream.ts';
import { IntDecoder } from './int-decoder.ts';
import type { Stripe } from './stripe.ts';

/** Decodes the next `count` values of a column. They are values that the file stores, so none is NULL. */
export type ReadValues = (count: number) => Vector;

/** Opens the streams of one column of a stripe. They must be opened in the order in which the row index lists them. */
export class ColumnStreams {
  readonly stripe: Stripe;
  /** The number of entries, if the column has a dictionary in this stripe. */
  readonly dictionarySize: number | undefined;
  readonly #id: number;
  readonly #version: 1 | 2;
  readonly #indexed: Seekable[] = [];

  constructor(stripe: Stripe, id: number) {
    const encoding = stripe.footer.columns.at(id);
    if (!encoding) throw corrupt('a stripe does not say how the column is encoded');
    const { kind = ENCODING.direct, dictionarySize = 0 } = encoding;
    if (kind > ENCODING.dictionaryV2) throw corrupt(`it uses the unknown encoding ${kind}`);
    this.stripe = stripe;
    this.dictionarySize = kind === ENCODING.dictionary || kind === ENCODING.dictionaryV2 ? dictionarySize : undefined;
    this.#id = id;
    this.#version = kind < ENCODING.directV2 ? 1 : 2;
  }

  get positionCount(): number {
    return this.#indexed.reduce((sum, part) => sum + part.positionCount, 0);
  }

  has(kind: number): boolean {
    return this.stripe.has(this.#id, kind);
  }

  raw(kind: number): InStream {
    return this.#index(this.unindexedRaw(kind));
  }

  bits(kind: number): BitDecoder {
    return this.#index(new BitDecoder(this.unindexedRaw(kind)));
  }

  bytes(kind: number): ByteDecoder {
    return this.#index(new ByteDecoder(this.unindexedRaw(kind)));
  }

  ints(kind: number, sign: 'signed' | 'unsigned'): IntDecoder {
    return this.#index(this.unindexedInts(kind, sign));
  }

  unindexedRaw(kind: number): InStream {
    return this.stripe.open(this.#id, kind);
  }

  unindexedInts(kind: number, sign: 'signed' | 'unsigned'): IntDecoder {
    return new IntDecoder(this.unindexedRaw(kind), sign, this.#version);
  }

  seek(positions: readonly number[]): void {
    let at = 0;
    for (const part of this.#indexed) {
      part.seek(positions.slice(at));
      at += part.positionCount;
    }
  }

  #index<T extends Seekable>(part: T): T {
    this.#indexed.push(part);
    return part;
  }
}
