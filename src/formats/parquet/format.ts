/** The parts of Parquet's metadata that Lading uses, with the field ids of `parquet.thrift`. */
import type { Shaped } from './thrift.ts';

export const MAGIC = Buffer.from('PAR1');

export const Physical = { boolean: 0, int32: 1, int64: 2, int96: 3, float: 4, double: 5, bytes: 6, fixed: 7 } as const;
export const Repetition = { required: 0, optional: 1, repeated: 2 } as const;
export const PageType = { data: 0, dictionary: 2, dataV2: 3 } as const;

export const Encoding = {
  plain: 0,
  plainDictionary: 2,
  rle: 3,
  bitPacked: 4,
  delta: 5,
  deltaLength: 6,
  deltaBytes: 7,
  dictionary: 8,
  byteStreamSplit: 9,
} as const;

/** The annotations of older writers. The integers are by width: 8, 16, 32 and 64 bits. */
export const Converted = {
  utf8: 0,
  map: 1,
  mapKeyValue: 2,
  list: 3,
  enum: 4,
  decimal: 5,
  date: 6,
  timeMillis: 7,
  timeMicros: 8,
  timestampMillis: 9,
  timestampMicros: 10,
  uint8: 11,
  int8: 15,
  int16: 16,
  int64: 18,
  json: 19,
  interval: 21,
} as const;

const TIME = { utc: [1, 'bool'], unit: [2, { millis: [1, {}], micros: [2, {}], nanos: [3, {}] }] } as const;

const LOGICAL = {
  string: [1, {}],
  map: [2, {}],
  list: [3, {}],
  enum: [4, {}],
  decimal: [5, { scale: [1, 'i32'], precision: [2, 'i32'] }],
  date: [6, {}],
  time: [7, TIME],
  timestamp: [8, TIME],
  integer: [10, { bits: [1, 'i8'], signed: [2, 'bool'] }],
  null: [11, {}],
  json: [12, {}],
  uuid: [14, {}],
  float16: [15, {}],
} as const;

const ELEMENT = {
  physical: [1, 'i32'],
  width: [2, 'i32'],
  repetition: [3, 'i32'],
  name: [4, 'string'],
  children: [5, 'i32'],
  converted: [6, 'i32'],
  scale: [7, 'i32'],
  precision: [8, 'i32'],
  logical: [10, LOGICAL],
} as const;

const STATISTICS = {
  signedMax: [1, 'binary'],
  signedMin: [2, 'binary'],
  nulls: [3, 'i64'],
  max: [5, 'binary'],
  min: [6, 'binary'],
} as const;

const CHUNK = {
  physical: [1, 'i32'],
  encodings: [2, ['i32']],
  path: [3, ['string']],
  codec: [4, 'i32'],
  values: [5, 'i64'],
  rawBytes: [6, 'i64'],
  bytes: [7, 'i64'],
  dataOffset: [9, 'i64'],
  dictionaryOffset: [11, 'i64'],
  statistics: [12, STATISTICS],
} as const;

const ROW_GROUP = {
  columns: [1, [{ otherFile: [1, 'string'], offset: [2, 'i64'], chunk: [3, CHUNK] }]],
  rawBytes: [2, 'i64'],
  rows: [3, 'i64'],
} as const;

export const FOOTER = {
  version: [1, 'i32'],
  elements: [2, [ELEMENT]],
  rows: [3, 'i64'],
  rowGroups: [4, [ROW_GROUP]],
  metadata: [5, [{ key: [1, 'string'], value: [2, 'string'] }]],
  createdBy: [6, 'string'],
  orders: [7, [{ byType: [1, {}] }]],
  encryption: [8, {}],
} as const;

export const PAGE_HEADER = {
  type: [1, 'i32'],
  rawBytes: [2, 'i32'],
  bytes: [3, 'i32'],
  crc: [4, 'i32'],
  data: [5, { values: [1, 'i32'], encoding: [2, 'i32'], definitions: [3, 'i32'], repetitions: [4, 'i32'] }],
  dictionary: [7, { values: [1, 'i32'], encoding: [2, 'i32'] }],
  dataV2: [
    8,
    {
      values: [1, 'i32'],
      encoding: [4, 'i32'],
      definitionBytes: [5, 'i32'],
      repetitionBytes: [6, 'i32'],
      compressed: [7, 'bool'],
    },
  ],
} as const;

export type Logical = Shaped<typeof LOGICAL>;
export type Element = Shaped<typeof ELEMENT>;
export type Statistics = Shaped<typeof STATISTICS>;
export type Chunk = Shaped<typeof CHUNK>;
export type RowGroupMetadata = Shaped<typeof ROW_GROUP>;
export type Footer = Shaped<typeof FOOTER>;
export type PageHeader = Shaped<typeof PAGE_HEADER>;
