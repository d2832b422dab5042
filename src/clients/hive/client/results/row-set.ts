/** Finds the columns in a FetchResults reply, and copies no value. */
import { LadingError } from '../../../../core/errors.ts';
import { damaged, type ThriftReader, TYPE, WIDTHS } from '../../../../net/thrift/protocol.ts';
import { readStruct, type Status } from '../service.ts';

/** A list of `length` values of one Thrift type, at `bytes[start..end]`. */
export interface WireColumn {
  readonly type: number;
  readonly length: number;
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  /** Bit `i` is set where row `i` is NULL. It may end at the last NULL. */
  readonly nulls: Uint8Array;
}

export interface RowSet {
  readonly status: Status;
  /** Hive always says false, and other servers may say true with no rows. */
  readonly hasMoreRows: boolean;
  readonly columns: readonly WireColumn[];
  readonly length: number;
  readonly byteLength: number;
}

function passStrings(reader: ThriftReader, count: number): void {
  const { bytes } = reader;
  let at = reader.at;
  for (let i = 0; i < count; i++) {
    at += 4 + (((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0);
  }
  reader.advance(at - reader.at);
}

function readValues(reader: ThriftReader): Omit<WireColumn, 'nulls'> {
  const { etype: type, size: length } = reader.readListBegin();
  const start = reader.at;
  if (type === TYPE.string) passStrings(reader, length);
  else if (WIDTHS[type]) reader.advance(WIDTHS[type] * length);
  else throw damaged('a column has values of an unknown type');
  return { type, length, bytes: reader.bytes, start, end: reader.at };
}

/** A union with one arm for each type, each a struct of values and nulls. */
function readColumn(reader: ThriftReader): WireColumn {
  let values: Omit<WireColumn, 'nulls'> | undefined;
  let nulls: Uint8Array = new Uint8Array();
  reader.readFields((_arm, armType) => {
    if (armType !== TYPE.struct) return false;
    reader.readFields((id, type) => {
      if (id === 1 && type === TYPE.list) values = readValues(reader);
      else if (id === 2 && type === TYPE.string) nulls = reader.readBinary();
      else return false;
      return true;
    });
    return true;
  });
  if (!values) throw damaged('a column has no values');
  return { ...values, nulls };
}

function readColumns(reader: ThriftReader): WireColumn[] {
  let columns: WireColumn[] = [];
  reader.readFields((id, type) => {
    if (id === 2 && type === TYPE.list) {
      if (reader.readListBegin().size > 0) throw damaged('its rows are not in columns');
    } else if (id === 3 && type === TYPE.list) {
      columns = Array.from({ length: reader.readListBegin().size }, () => readColumn(reader));
    } else if (id === 4 || id === 5) {
      const fix =
        'Set hive.server2.thrift.resultset.serialize.in.tasks: false in the settings, or use readMode: staged.';
      throw new LadingError(
        'Permanent',
        `Hive sends rows that its tasks serialized, a form that can lose them. ${fix}`,
      );
    } else return false;
    return true;
  });
  return columns;
}

export function readRowSet(reader: ThriftReader): RowSet {
  let status: Status | undefined;
  let hasMoreRows = false;
  let columns: WireColumn[] = [];
  reader.readFields((id, type) => {
    if (id === 1 && type === TYPE.struct) status = readStruct('TStatus', reader);
    else if (id === 2 && type === TYPE.bool) hasMoreRows = reader.readBool();
    else if (id === 3 && type === TYPE.struct) columns = readColumns(reader);
    else return false;
    return true;
  });
  if (!status) throw damaged('it has no status');
  const length = columns[0]?.length ?? 0;
  if (columns.some((column) => column.length !== length)) throw damaged('its columns differ in length');
  return { status, hasMoreRows, columns, length, byteLength: reader.bytes.length };
}
