/** ORC's Protocol Buffers messages, cut down to the fields in use. Statistics stay bytes until someone asks for them. */
import protobuf from 'protobufjs';
import { corrupt } from './format.ts';

export interface PostScript {
  footerLength?: number;
  compression?: number;
  blockSize?: number;
  version: number[];
  metadataLength?: number;
  writerVersion?: number;
  magic?: string;
}

export interface TypeMessage {
  kind?: number;
  subtypes: number[];
  fieldNames: string[];
  maximumLength?: number;
  precision?: number;
  scale?: number;
  attributes: { key?: string; value?: string }[];
}

export interface StripeMessage {
  offset?: number;
  indexLength?: number;
  dataLength?: number;
  footerLength?: number;
  rows?: number;
}

export interface Footer {
  headerLength?: number;
  contentLength?: number;
  stripes: StripeMessage[];
  types: TypeMessage[];
  metadata: { name?: string; value?: Uint8Array }[];
  rows?: number;
  statistics: Uint8Array[];
  rowGroupRows?: number;
  writer?: number;
  encryption?: { variants: { root?: number }[] };
  calendar?: number;
  software?: string;
}

export interface Metadata {
  stripes: { columns: Uint8Array[] }[];
}

export interface StripeFooter {
  streams: { kind?: number; column?: number; length?: number }[];
  columns: { kind?: number; dictionarySize?: number }[];
  timeZone?: string;
}

export interface RowIndex {
  entries: { positions: number[]; statistics?: Uint8Array }[];
}

interface Range<T> {
  min?: T;
  max?: T;
  sum?: T;
}

/** 64-bit numbers are decimal text here, since they must be exact. */
export interface Statistics {
  values?: string;
  integer?: Range<string>;
  double?: Range<number>;
  string?: { min?: Uint8Array; max?: Uint8Array; sum?: string; lowerBound?: Uint8Array; upperBound?: Uint8Array };
  boolean?: { trues: string[] };
  decimal?: Range<string>;
  date?: Range<number>;
  binary?: { sum?: string };
  timestamp?: { minUtc?: string; maxUtc?: string };
  hasNull?: boolean;
}

interface Messages {
  PostScript: PostScript;
  Footer: Footer;
  Metadata: Metadata;
  StripeFooter: StripeFooter;
  RowIndex: RowIndex;
  Statistics: Statistics;
}

const { root } = protobuf.parse(`
  syntax = "proto2";
  message PostScript {
    optional uint64 footerLength = 1; optional uint32 compression = 2; optional uint64 blockSize = 3;
    repeated uint32 version = 4 [packed = true]; optional uint64 metadataLength = 5;
    optional uint32 writerVersion = 6; optional string magic = 8000;
  }
  message Footer {
    message Stripe {
      optional uint64 offset = 1; optional uint64 indexLength = 2; optional uint64 dataLength = 3;
      optional uint64 footerLength = 4; optional uint64 rows = 5;
    }
    message Type {
      message Attribute { optional string key = 1; optional string value = 2; }
      optional uint32 kind = 1; repeated uint32 subtypes = 2 [packed = true]; repeated string fieldNames = 3;
      optional uint32 maximumLength = 4; optional uint32 precision = 5; optional uint32 scale = 6;
      repeated Attribute attributes = 7;
    }
    message Item { optional string name = 1; optional bytes value = 2; }
    message Encryption { message Variant { optional uint32 root = 1; } repeated Variant variants = 3; }
    optional uint64 headerLength = 1; optional uint64 contentLength = 2; repeated Stripe stripes = 3;
    repeated Type types = 4; repeated Item metadata = 5; optional uint64 rows = 6; repeated bytes statistics = 7;
    optional uint32 rowGroupRows = 8; optional uint32 writer = 9; optional Encryption encryption = 10;
    optional uint32 calendar = 11; optional string software = 12;
  }
  message Metadata { message Stripe { repeated bytes columns = 1; } repeated Stripe stripes = 1; }
  message StripeFooter {
    message Stream { optional uint32 kind = 1; optional uint32 column = 2; optional uint64 length = 3; }
    message Encoding { optional uint32 kind = 1; optional uint32 dictionarySize = 2; }
    repeated Stream streams = 1; repeated Encoding columns = 2; optional string timeZone = 3;
  }
  message RowIndex {
    message Entry { repeated uint64 positions = 1 [packed = true]; optional bytes statistics = 2; }
    repeated Entry entries = 1;
  }
  message Statistics {
    message Integers { optional sint64 min = 1; optional sint64 max = 2; optional sint64 sum = 3; }
    message Doubles { optional double min = 1; optional double max = 2; optional double sum = 3; }
    message Strings {
      optional bytes min = 1; optional bytes max = 2; optional sint64 sum = 3;
      optional bytes lowerBound = 4; optional bytes upperBound = 5;
    }
    message Booleans { repeated uint64 trues = 1 [packed = true]; }
    message Decimals { optional string min = 1; optional string max = 2; }
    message Dates { optional sint32 min = 1; optional sint32 max = 2; }
    message Binaries { optional sint64 sum = 1; }
    message Timestamps { optional sint64 minUtc = 3; optional sint64 maxUtc = 4; }
    optional uint64 values = 1; optional Integers integer = 2; optional Doubles double = 3;
    optional Strings string = 4; optional Booleans boolean = 5; optional Decimals decimal = 6;
    optional Dates date = 7; optional Binaries binary = 8; optional Timestamps timestamp = 9;
    optional bool hasNull = 10;
  }
`);

export function encodeMessage<Name extends keyof Messages>(name: Name, message: Messages[Name]): Uint8Array {
  return root.lookupType(name).encode(message).finish();
}

export function decodeMessage<Name extends keyof Messages>(name: Name, bytes: Uint8Array): Messages[Name] {
  const type = root.lookupType(name);
  try {
    const longs = name === 'Statistics' ? String : Number;
    return type.toObject(type.decode(bytes), { longs, arrays: true }) as Messages[Name];
  } catch (error) {
    throw corrupt(`its ${name} record cannot be parsed`, error);
  }
}
