/** The parts of HBase's protocol buffers that Lading uses. Enums are plain numbers, and names follow HBase's. */
import protobuf from 'protobufjs';
import { malformed } from '../../errors.ts';

/** Each field as `name: [tag, type]`, with `[]` after the type of a repeated one. */
export type Definitions = Readonly<Record<string, Readonly<Record<string, readonly [number, string]>>>>;

/** A 64-bit field as decoded. It can be sent back as it is. */
export interface Int64 {
  toString(): string;
}

export interface Messages<Name> {
  /** A 64-bit field takes a number, decimal text or an `Int64`. */
  encode(name: Name, message: object): Buffer;
  /** A field that is missing on the wire has its type's zero value, and is not the object's own property. */
  decode<T>(name: Name, bytes: Uint8Array): T;
}

export function defineMessages<D extends Definitions>(definitions: D): Messages<keyof D & string> {
  const root = new protobuf.Root();
  const types = new Map<string, protobuf.Type>();
  for (const [name, fields] of Object.entries(definitions)) {
    const described = Object.entries(fields).map(([field, [id, type]]) => [
      field,
      type.endsWith('[]') ? { id, type: type.slice(0, -2), rule: 'repeated' } : { id, type },
    ]);
    const type = protobuf.Type.fromJSON(name, {
      edition: 'proto2',
      fields: Object.fromEntries(described),
    } as protobuf.IType);
    root.add(type);
    types.set(name, type);
  }
  root.resolveAll();
  const typeOf = (name: string): protobuf.Type => types.get(name) as protobuf.Type;
  return {
    encode: (name, message) => typeOf(name).encode(message).finish() as Buffer,
    decode<T>(name: string, bytes: Uint8Array): T {
      try {
        return typeOf(name).decode(bytes) as T;
      } catch {
        throw malformed(`a ${name} cannot be decoded`);
      }
    },
  };
}

const FRAMING = {
  UserInformation: { effectiveUser: [1, 'string'] },
  VersionInfo: {
    version: [1, 'string'],
    url: [2, 'string'],
    revision: [3, 'string'],
    user: [4, 'string'],
    date: [5, 'string'],
    srcChecksum: [6, 'string'],
    major: [7, 'uint32'],
    minor: [8, 'uint32'],
  },
  ConnectionHeader: {
    userInfo: [1, 'UserInformation'],
    serviceName: [2, 'string'],
    cellBlockCodecClass: [3, 'string'],
    versionInfo: [5, 'VersionInfo'],
  },
  CellBlockMeta: { length: [1, 'uint32'] },
  RequestHeader: {
    callId: [1, 'uint32'],
    methodName: [3, 'string'],
    requestParam: [4, 'bool'],
    cellBlockMeta: [5, 'CellBlockMeta'],
    timeout: [7, 'uint32'],
  },
  ExceptionResponse: { className: [1, 'string'], stackTrace: [2, 'string'], doNotRetry: [5, 'bool'] },
  ResponseHeader: { callId: [1, 'uint32'], exception: [2, 'ExceptionResponse'], cellBlockMeta: [3, 'CellBlockMeta'] },
  Empty: {},
} as const;

const CLUSTER = {
  ServerName: { host: [1, 'string'], port: [2, 'uint32'], startCode: [3, 'uint64'] },
  /** What ZooKeeper holds for the master and for meta, and the reply to `GetActiveMaster`. */
  NamedServer: { server: [1, 'ServerName'] },
  TableName: { namespace: [1, 'bytes'], qualifier: [2, 'bytes'] },
  RegionInfo: {
    regionId: [1, 'uint64'],
    tableName: [2, 'TableName'],
    startKey: [3, 'bytes'],
    endKey: [4, 'bytes'],
    offline: [5, 'bool'],
    split: [6, 'bool'],
    replicaId: [7, 'int32'],
  },
  RegionLocation: { regionInfo: [1, 'RegionInfo'], server: [2, 'ServerName'] },
  GetMetaRegionLocationsResponse: { locations: [1, 'RegionLocation[]'] },
  RegionSpecifier: { type: [1, 'uint32'], value: [2, 'bytes'] },
} as const;

const FILTERS = {
  /** HBase's `Filter`, `Comparator` and `NameBytesPair`. */
  Named: { name: [1, 'string'], value: [2, 'bytes'] },
  Comparable: { value: [1, 'bytes'] },
  BinaryComparator: { comparable: [1, 'Comparable'] },
  RegexStringComparator: { pattern: [1, 'string'], flags: [2, 'int32'], charset: [3, 'string'] },
  CompareFilter: { op: [1, 'uint32'], comparator: [2, 'Named'] },
  /** HBase's `RowFilter` and `QualifierFilter`. */
  ComparingFilter: { compare: [1, 'CompareFilter'] },
  KeyOnlyFilter: { lengthAsValue: [1, 'bool'] },
  FilterList: { operator: [1, 'uint32'], filters: [2, 'Named[]'] },
  SingleColumnValueFilter: {
    family: [1, 'bytes'],
    qualifier: [2, 'bytes'],
    op: [3, 'uint32'],
    comparator: [4, 'Named'],
    filterIfMissing: [5, 'bool'],
    latestVersionOnly: [6, 'bool'],
  },
} as const;

const DATA = {
  Column: { family: [1, 'bytes'], qualifiers: [2, 'bytes[]'] },
  TimeRange: { from: [1, 'uint64'], to: [2, 'uint64'] },
  Scan: {
    columns: [1, 'Column[]'],
    startRow: [3, 'bytes'],
    stopRow: [4, 'bytes'],
    filter: [5, 'Named'],
    timeRange: [6, 'TimeRange'],
    maxVersions: [7, 'uint32'],
    cacheBlocks: [8, 'bool'],
    maxResultSize: [10, 'uint64'],
    includeStopRow: [22, 'bool'],
  },
  ScanRequest: {
    region: [1, 'RegionSpecifier'],
    scan: [2, 'Scan'],
    scannerId: [3, 'uint64'],
    numberOfRows: [4, 'uint32'],
    closeScanner: [5, 'bool'],
    nextCallSeq: [6, 'uint64'],
    handlesPartials: [7, 'bool'],
    handlesHeartbeats: [8, 'bool'],
    renew: [10, 'bool'],
  },
  ScanResponse: {
    cellsPerResult: [1, 'uint32[]'],
    scannerId: [2, 'uint64'],
    moreResults: [3, 'bool'],
    ttl: [4, 'uint32'],
    results: [5, 'Result[]'],
    partialFlags: [7, 'bool[]'],
    moreResultsInRegion: [8, 'bool'],
  },
  Get: {
    row: [1, 'bytes'],
    columns: [2, 'Column[]'],
    filter: [4, 'Named'],
    timeRange: [5, 'TimeRange'],
    maxVersions: [6, 'uint32'],
  },
  Result: { cells: [1, 'bytes[]'], cellCount: [2, 'uint32'] },
  Mutation: { type: [2, 'uint32'], cellCount: [8, 'int32'] },
  Action: { index: [1, 'uint32'], mutation: [2, 'Mutation'], get: [3, 'Get'] },
  RegionAction: { region: [1, 'RegionSpecifier'], actions: [3, 'Action[]'] },
  MultiRequest: { regions: [1, 'RegionAction[]'] },
  ActionResult: { index: [1, 'uint32'], result: [2, 'Result'], exception: [3, 'Named'] },
  RegionActionResult: { actions: [1, 'ActionResult[]'], exception: [2, 'Named'] },
  MultiResponse: { regions: [1, 'RegionActionResult[]'] },
} as const;

const MASTER = {
  Attribute: { name: [1, 'string'], value: [2, 'string'] },
  FamilySchema: { name: [1, 'string'], attributes: [2, 'Attribute[]'] },
  TableSchema: { tableName: [1, 'TableName'], families: [3, 'FamilySchema[]'] },
  CreateTableRequest: { schema: [1, 'TableSchema'], splitKeys: [2, 'bytes[]'] },
  Namespace: { name: [1, 'string'] },
  CreateNamespaceRequest: { namespace: [1, 'Namespace'] },
  /** The reply to a call that starts a procedure, and the request for its result. */
  Procedure: { id: [1, 'uint64'] },
  GenericException: { className: [1, 'string'], message: [2, 'string'] },
  ForeignException: { generic: [2, 'GenericException'] },
  ProcedureResult: { state: [1, 'uint32'], exception: [5, 'ForeignException'] },
  GetTableDescriptorsRequest: { tableNames: [1, 'TableName[]'] },
  GetTableDescriptorsResponse: { schemas: [1, 'TableSchema[]'] },
  GetClusterStatusRequest: { options: [1, 'uint32[]'] },
  Version: { version: [1, 'string'] },
  ClusterStatus: { version: [1, 'Version'], liveServers: [2, 'NamedServer[]'] },
  GetClusterStatusResponse: { status: [1, 'ClusterStatus'] },
} as const;

export const rpc = defineMessages({ ...FRAMING, ...CLUSTER, ...FILTERS, ...DATA, ...MASTER });
export type MessageName = Parameters<typeof rpc.encode>[0];
