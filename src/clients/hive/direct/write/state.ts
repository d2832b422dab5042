/** What the calls of one direct write share. */
import type { WriteCompression } from '../../../../formats/orc/index.ts';
import type { Seal } from '../../../../storage/seal.ts';
import type { TableName } from '../../hiveql/quote.ts';
import type { Layout } from '../../write/layout.ts';

export interface DirectWrite {
  readonly layout: Layout;
  /** The table that the files go into: the target, or if that is new, a draft that is renamed to it. */
  readonly table: TableName;
  readonly isDraft: boolean;
  /** Tells it from a later table of the same name. */
  readonly tableId: string;
  readonly location: string;
  readonly insertOnly: boolean;
  readonly compression: WriteCompression;
  readonly transaction: number;
  readonly writeId: number;
  /** So that every attempt at the commit writes the same ledger row. */
  readonly plannedAtMs: number;
}

/** A finished file that is not yet part of the table. */
export interface WrittenFile {
  /** Its name in the work folder. */
  readonly work: string;
  /** Its name in the base or delta. */
  readonly name: string;
  /** Its partition's values, with null for NULL. */
  readonly values: readonly (string | null)[];
  readonly seal: Seal;
}
