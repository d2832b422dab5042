import type { Extremes } from './fixtures.ts';

/** For each type, values that a careless conversion changes. */
export const EXTREMES: Extremes = {
  boolean: ['boolean', 'true', 'false', 'true'],
  int8: ['tinyint', '-128', '127', '0'],
  int16: ['smallint', '-32768', '32767', '0'],
  int32: ['int', '-2147483648', '2147483647', '0'],
  int64: ['bigint', '-9223372036854775807', '9223372036854775807', '9007199254740993'],
  float32: ['float', '0.1', '3.4028235e38', '-1.5'],
  float64: ['double', '0.30000000000000004', '1.7976931348623157e308', '5e-324'],
  decimal: ['decimal(38,18)', '99999999999999999999.999999999999999999', '-0.000000000000000001', '1.10'],
  string: ['string', 'a\'b"c\\d,\te\nf', '日本 😀 ${env:HOME}', ' 007 '],
  binary: ['binary', '00ff', '0a0d22', 'c328'],
  date: ['date', '0001-01-01', '9999-12-31', '1582-10-10'],
  timestamp: ['timestamp', '0001-01-01 00:00:00', '9999-12-31 23:59:59.9999999', '2024-03-10 02:30:00.1234567'],
  uuid: [
    'uuid',
    '00000000-0000-0000-0000-000000000000',
    'ffffffff-ffff-ffff-ffff-ffffffffffff',
    '123e4567-e89b-12d3-a456-426614174000',
  ],
  json: ['json', '{"a":9007199254740993}', '[1,null]', '"x"'],
  time: ['time', '00:00:00', '23:59:59.999999', '12:00:00.5'],
  duration: ['duration', '-00:00:00.000001', '2400000:00:00.5', '00:00:00'],
  list: ['array<bigint>', '[9007199254740993,null]', '[]', '[1]'],
  map: ['map<string,int>', '{"a":1}', '{}', '{"b":null}'],
  struct: [
    'struct<name:string,value:int>',
    '{"name":"n","value":1}',
    '{"name":null,"value":2}',
    '{"name":"","value":null}',
  ],
};
