/** Avro's binary encoding of single values. */
import { ByteInput, ByteWriter } from '../../../formats/byte-io.ts';
import { Unfit } from './by-value.ts';

export function notAvro(reason: string): Unfit {
  return new Unfit(
    `it is not a datum of the column's Avro schema: ${reason}. Give the schema that it was written with.`,
  );
}

/** Every length and count is checked against the bytes that are left. */
export class AvroInput extends ByteInput {
  protected fault(cause: string): Error {
    return notAvro(cause);
  }

  int(): number {
    const value = Number(this.zigzagLong());
    if (value !== (value | 0)) throw notAvro('an int is out of range');
    return value;
  }

  /** The items of an array or map. An item that takes no bytes is refused with the schema, so counts are bounded. */
  blocks<T>(readItem: () => T): T[] {
    const items: T[] = [];
    for (let count = this.int(); count !== 0; count = this.int()) {
      if (count < 0) this.zigzagLong();
      if (Math.abs(count) > this.remaining) throw notAvro('its data ends too soon');
      for (let i = Math.abs(count); i > 0; i--) items.push(readItem());
    }
    return items;
  }
}

export class AvroOutput extends ByteWriter {
  sized(bytes: Uint8Array): void {
    this.zigzag(bytes.length);
    this.append(bytes);
  }

  blocks<T>(items: readonly T[], writeItem: (item: T) => void): void {
    if (items.length > 0) this.zigzag(items.length);
    for (const item of items) writeItem(item);
    this.zigzag(0);
  }
}
