import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringsIn, syntaxErrors } from '../../../sandbox/kusto/parser.ts';
import { bindKql } from '../../../src/clients/kusto/kql/bind.ts';
import { quoteName, quoteString } from '../../../src/clients/kusto/kql/quote.ts';
import { dynamicFault } from '../../../src/clients/kusto/write/dynamic.ts';
import { toParams } from '../../../src/core/param-values.ts';

const awkward = fc.string({
  unit: fc.oneof(
    fc.constantFrom(...'\'"\\\n\r\t\0\u0085\u2028;|/[]`$@h{}'),
    fc.string({ unit: 'grapheme', maxLength: 1 }),
  ),
});

test("Microsoft's parser reads back any text that is quoted, bound or filled in", () => {
  const property = fc.property(awkward, (text) => {
    const bound = bindKql(
      `print a = $v, b = "{{v}}", c = '<{{v}}>' // $v {{v}}\n| extend d = "$v"`,
      toParams({ v: text }),
    );
    const kql = `${bound}, ${quoteName(text)} = ${quoteString(text)}`;
    expect(syntaxErrors(kql)).toEqual([]);
    expect(stringsIn(kql)).toEqual([text, text, `<${text}>`, '$v', text, text]);
  });
  fc.assert(property, { seed: 11, numRuns: 100 });
});

test.each([
  [
    'T | where a == $n and b == $t; // done',
    'T | where a == long(9007199254740993) and b == datetime(2024-01-31T12:00:00.1234567Z)',
  ],
  ['// first\nprint $d, $none, $yes', 'print decimal(1.50), long(null), true'],
  ['A | join B on $left.x == $right.x | extend y = $left', 'A | join B on $left.x == $right.x | extend y = "a\'b c"'],
  [
    "Events_{{n}} | union {{left}} | where s == @'{{left}}'",
    "Events_9007199254740993 | union ['a\\'b c'] | where s == @'a''b c'",
  ],
])('%s', (kql, expected) => {
  const t = { type: 'timestamp', value: '2024-01-31 12:00:00.1234567' } as const;
  const params = toParams({
    n: 9007199254740993n,
    t,
    d: { type: 'decimal', value: '1.50' },
    none: { type: 'integer', value: null },
    yes: true,
    left: "a'b c",
  });
  expect(bindKql(kql, params)).toBe(expected);
});

test('a parameter that Kusto cannot hold, or that cannot be quoted where it stands, is refused', () => {
  const params = toParams({ t: { type: 'timestamp', value: '2024-01-31 12:00:00.123456789' }, s: 'a | b', none: null });
  expect(() => bindKql('print $t', params)).toThrow('7 fraction digits');
  expect(() => bindKql('print $none', params)).toThrow('NULL string');
  expect(() => bindKql('Events_{{s}}', params)).toThrow('cannot be quoted');
  expect(() => bindKql('print ```{{s}}```', params)).toThrow('cannot be quoted');
});

test.each([
  ['{"a":9223372036854775807,"b":[0.1,1e300,0.10000000000000001,1.50],"c":{"a":"99999999999999999999"}}', undefined],
  ['[9223372036854775809]', /neither a long nor a double/],
  ['1234567890123456.78', /neither a long nor a double/],
  ['1e-400', /neither a long nor a double/],
  ['{"a":1,"\\u0061" :2}', /one key twice/],
])('the dynamic value %s', (json, fault) => {
  expect(dynamicFault(json, false)).toEqual(fault && expect.stringMatching(fault));
});
