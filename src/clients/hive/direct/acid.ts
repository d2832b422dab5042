/** The names and columns of Hive's transactional layout. */
import type { DataType, Schema } from '../../../data/types/types.ts';

/** A base, a delta or a delete delta. */
export interface AcidFolder {
  readonly name: string;
  readonly kind: 'base' | 'delta' | 'delete_delta';
  /** The write ids in it. For a base, both are the highest. */
  readonly low: number;
  readonly high: number;
  readonly statement: number | undefined;
  /** The transaction of the compaction that made it. */
  readonly compaction: number | undefined;
}

const FOLDER = /^(?:base_(-?\d+)|(delta|delete_delta)_(\d+)_(\d+)(?:_(\d+))?)(?:_v(\d+))?$/;
const [INT, LONG]: readonly DataType[] = [{ kind: 'int32' }, { kind: 'int64' }];

export const OPERATION_FIELD = { name: 'operation', type: INT };
export const CURRENT_FIELD = { name: 'currentTransaction', type: LONG };
/** What names a row for good: the write that made it, its bucket and statement, and its number there. */
export const KEY_FIELDS: Schema = [
  { name: 'originalTransaction', type: LONG },
  { name: 'bucket', type: INT },
  { name: 'rowId', type: LONG },
];
export const ROW = 'row';
export const EVENT = { insert: 0, delete: 2 } as const;

export function eventSchema(row: Schema): Schema {
  return [OPERATION_FIELD, ...KEY_FIELDS, CURRENT_FIELD, { name: ROW, type: { kind: 'struct', fields: row } }];
}

export function holdsEvents(schema: Schema): boolean {
  const names = (fields: Schema): string => fields.map(({ name }) => name.toLowerCase()).join();
  return names(schema) === names(eventSchema([])) && schema[5].type.kind === 'struct';
}

/** The `bucket` column: version 1 in the top three bits, then 12 bits each for the bucket and the statement. */
export function bucketCode(bucket: number, statement: number): number {
  return (1 << 29) | (bucket << 16) | statement;
}

export function parseAcidFolder(name: string): AcidFolder | undefined {
  const match = FOLDER.exec(name);
  if (!match) return undefined;
  const [, base, kind = 'base', low = base, high = base, statement, compaction] = match;
  const optional = (digits: string | undefined): number | undefined =>
    digits === undefined ? undefined : Number(digits);
  return {
    name,
    kind: kind as AcidFolder['kind'],
    low: Number(low),
    high: Number(high),
    statement: optional(statement),
    compaction: optional(compaction),
  };
}

export function folderName(kind: 'base' | 'delta', writeId: number): string {
  const id = String(writeId).padStart(7, '0');
  return kind === 'base' ? `base_${id}` : `delta_${id}_${id}_0000`;
}
