/** HiveServer2's Thrift service: `hive-driver`'s generated structs, sent over our own channels. */
import { createRequire } from 'node:module';
import type { ThriftClient } from '../../../net/thrift/channel.ts';
import { damaged, type ThriftReader, type ThriftWriter, TYPE } from '../../../net/thrift/protocol.ts';
import type { Limits } from '../../../net/wire.ts';
import type { HiveFailure } from '../errors.ts';

interface Struct {
  write(out: ThriftWriter): void;
  read(input: ThriftReader): void;
}

const structs: Record<string, new (fields?: object) => Struct> = createRequire(import.meta.url)(
  'hive-driver/thrift/gen-nodejs/TCLIService_types.js',
);

export interface Status extends HiveFailure {
  readonly statusCode: number;
}

export interface OperationHandle {
  readonly hasResultSet: boolean;
}

export interface ColumnDescriptor {
  readonly columnName: string;
  readonly position: number;
  readonly typeDesc: {
    readonly types: readonly {
      readonly primitiveEntry: {
        readonly type: number;
        readonly typeQualifiers: {
          readonly qualifiers: Record<string, { i32Value: number | null } | undefined>;
        } | null;
      } | null;
    }[];
  };
}

/** The fields of each reply that are used here, but for `status`. */
interface Replies {
  OpenSession: { serverProtocolVersion: number; sessionHandle: object };
  CloseSession: object;
  GetInfo: { infoValue: { stringValue: string | null } };
  ExecuteStatement: { operationHandle: OperationHandle };
  GetOperationStatus: HiveFailure & {
    operationState: number;
    hasResultSet: boolean | null;
    numModifiedRows: bigint | null;
  };
  GetResultSetMetadata: { schema: { columns: ColumnDescriptor[] } | null };
  CancelOperation: object;
  CloseOperation: object;
}

export type Method = keyof Replies;
export type Reply<M extends Method> = Replies[M] & { readonly status: Status };

export const PROTOCOL = { firstColumnar: 5, v10: 9 } as const;
export const INFO = { product: 17, version: 18 } as const;
export const STATE = { finished: 2, cancelled: 3, closed: 4, failed: 5, unknown: 6, timedOut: 8 } as const;
export const STATUS = { error: 3, invalidHandle: 4 } as const;

export function failed({ statusCode }: Status): boolean {
  return statusCode >= STATUS.error;
}

export function readStruct<T>(name: string, input: ThriftReader): T {
  const struct = new structs[name]();
  struct.read(input);
  return struct as T;
}

/** Makes a call, and leaves the reader at the reply's struct. */
export async function callRaw(
  client: ThriftClient,
  method: Method | 'FetchResults',
  request: object,
  limits: Limits,
): Promise<ThriftReader> {
  const writeRequest = (out: ThriftWriter): void => {
    out.writeFieldBegin('req', TYPE.struct, 1);
    new structs[`T${method}Req`](request).write(out);
  };
  const reply = await client.call(method, writeRequest, limits);
  const { ftype, fid } = reply.readFieldBegin();
  if (ftype !== TYPE.struct || fid !== 0) throw damaged(`${method} returned nothing`);
  return reply;
}

export async function call<M extends Method>(
  client: ThriftClient,
  method: M,
  request: object,
  limits: Limits,
): Promise<Reply<M>> {
  return readStruct(`T${method}Resp`, await callRaw(client, method, request, limits));
}
