import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Operation } from '../../../src/clients/hive/client/operation.ts';
import { fromText } from '../../../src/clients/hive/client/results/from-text.ts';
import { parseType } from '../../../src/data/types/type-text.ts';
import { formatValue } from '../../../src/data/values/value-text.ts';
import { valueAt, vectorOf } from '../../../src/data/values/values.ts';
import { ThriftClient } from '../../../src/net/thrift/channel.ts';
import { MessageBuffer } from '../../../src/net/thrift/message-buffer.ts';
import { ThriftReader, ThriftWriter, TYPE } from '../../../src/net/thrift/protocol.ts';

const SEEDED = { seed: 5, numRuns: 300 };

function decode(typeText, text) {
  const type = parseType(typeText);
  return valueAt(fromText(vectorOf({ kind: 'string' }, [null, text]) as any, { name: 'c', type }, 10), type, 1);
}

test.each<[string, fc.Arbitrary<any>]>([
  ['date', fc.integer({ min: -800_000, max: 3_000_000 })],
  ['timestamp', fc.bigInt(-(7n * 10n ** 19n), 26n * 10n ** 19n)],
  ['timestamp', fc.bigInt(-5000n, 5000n).map((millis) => millis * 1_000_000n)],
  ...[
    [38, 0],
    [38, 38],
    [38, 18],
    [5, 2],
  ].map(([precision, scale]): any => [
    `decimal(${precision},${scale})`,
    fc.bigInt(1n - 10n ** BigInt(precision), 10n ** BigInt(precision) - 1n),
  ]),
])('any %s is read back from its text', (type, values) => {
  fc.assert(
    fc.property(values, (value) => decode(type, formatValue(parseType(type), value)) === value),
    SEEDED,
  );
});

test('a decimal may be short of its scale, or have an exponent', () => {
  expect(['-1.5', '7', '0E-10', '1E-10', '1.50000000000'].map((text) => decode('decimal(20,10)', text))).toEqual([
    -15_000_000_000n,
    70_000_000_000n,
    0n,
    1n,
    15_000_000_000n,
  ]);
});

test.each([
  ['date', '2023-02-29'],
  ['timestamp', '2024-01-01 24:00:00'],
  ['timestamp', '2024-01-01 00:00:00.1234567891'],
  ['decimal(3,1)', '1.25'],
  ['decimal(3,1)', '100'],
  ['decimal(3,1)', '-'],
  ['array<int>', '[1,2'],
  ['array<int>', '[2147483648]'],
  ['struct<a:int>', '{"a":1,"b":2}'],
  ['map<int,int>', '{1:1}x'],
])('a %s of %s is refused by column and row', (type, text) => {
  expect(() => decode(type, text)).toThrow(/^Column "c", row 12: Hive sent text that is not exactly/);
});

const field = (out, id, type) => out.writeFieldBegin('', type, id);

test('the end of a message is found however it is cut up', () => {
  const strings = fc.array(fc.uint8Array({ maxLength: 9 }));
  const property = fc.property(strings, fc.integer({ min: 1, max: 40 }), (values, step) => {
    const out = new ThriftWriter();
    out.writeMessageBegin('Call', 2, 1);
    field(out, 1, TYPE.list);
    out.writeListBegin(TYPE.string, values.length);
    for (const value of values) out.writeBinary(value);
    field(out, 2, TYPE.map);
    out.writeMapBegin(TYPE.i64, TYPE.struct, values.length);
    for (const value of values) {
      out.writeI64(value.length);
      field(out, 1, TYPE.list);
      out.writeListBegin(TYPE.i16, 1);
      out.writeI16(0);
      out.writeFieldStop();
    }
    out.writeFieldStop();
    const [message, buffer, results] = [out.finish(), new MessageBuffer(), []];
    for (let at = 0; at < message.length; at += step) results.push(buffer.push(message.subarray(at, at + step)));
    expect(results.pop()).toEqual(message);
    expect(results.filter(Boolean)).toEqual([]);
  });
  fc.assert(property, SEEDED);
  expect(() => new MessageBuffer().push(Buffer.from('HTTP/1.1 400'))).toThrow(/not valid Thrift/);
});

test.each([0, 1])('column descriptors numbered from %i come in order', async (first) => {
  const struct = (out, id, write) => {
    field(out, id, TYPE.struct);
    write();
    out.writeFieldStop();
  };
  const number = (out, id, value) => {
    field(out, id, TYPE.i32);
    out.writeI32(value);
  };
  const exchange = async (request) => {
    const { name, sequence } = new ThriftReader(request).readMessageBegin();
    const out = new ThriftWriter();
    out.writeMessageBegin(name, 2, sequence);
    struct(out, 0, () => {
      struct(out, 1, () => number(out, 1, 0));
      struct(out, 2, () => {
        field(out, 1, TYPE.list);
        out.writeListBegin(TYPE.struct, 2);
        for (const column of ['b', 'a']) {
          field(out, 1, TYPE.string);
          out.writeString(column);
          number(out, 3, column === 'a' ? first : first + 1);
          out.writeFieldStop();
        }
      });
    });
    out.writeFieldStop();
    return out.finish();
  };
  const client = new ThriftClient({ server: 'a script', closed: false, exchange, close() {} });
  const operationHandle = {
    operationId: { guid: Buffer.alloc(1), secret: Buffer.alloc(1) },
    operationType: 0,
    hasResultSet: true,
  };
  const operation = new (Operation as any)({ client, operations: new Set() }, operationHandle, { timeoutMs: 1000 });
  expect((await operation.columns()).map(({ columnName }) => columnName)).toEqual(['a', 'b']);
});
