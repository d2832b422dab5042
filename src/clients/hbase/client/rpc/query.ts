/** A `Query` as the fields that HBase's `Scan` and `Get` share. */
import type { Query } from '../client.ts';
import type { Filter, Operator } from '../filter.ts';
import { type MessageName, rpc } from './messages.ts';

const OPERATORS: Readonly<Record<Operator, number>> = {
  LESS_OR_EQUAL: 1,
  EQUAL: 2,
  NOT_EQUAL: 3,
  GREATER_OR_EQUAL: 4,
};
const JAVA_DOTALL = 32;

function named(className: string, message: MessageName, fields: object): object {
  return { name: `org.apache.hadoop.hbase.filter.${className}`, value: rpc.encode(message, fields) };
}

function binary(value: Buffer): object {
  return named('BinaryComparator', 'BinaryComparator', { comparable: { value } });
}

/** Under this character set each byte is one character. */
function regex(pattern: string): object {
  return named('RegexStringComparator', 'RegexStringComparator', {
    pattern,
    flags: JAVA_DOTALL,
    charset: 'ISO-8859-1',
  });
}

function encodeFilter(filter: Filter): object {
  switch (filter.kind) {
    case 'all':
    case 'any': {
      const operator = filter.kind === 'all' ? 1 : 2;
      return named('FilterList', 'FilterList', { operator, filters: filter.filters.map(encodeFilter) });
    }
    case 'value':
      return named('SingleColumnValueFilter', 'SingleColumnValueFilter', {
        family: Buffer.from(filter.family),
        qualifier: Buffer.from(filter.qualifier),
        op: OPERATORS[filter.op],
        comparator: 'pattern' in filter.operand ? regex(filter.operand.pattern) : binary(filter.operand),
        filterIfMissing: true,
        latestVersionOnly: true,
      });
    case 'key':
      return named('RowFilter', 'ComparingFilter', {
        compare: { op: OPERATORS.EQUAL, comparator: regex(filter.pattern) },
      });
    case 'qualifier': {
      const compare = { op: OPERATORS.EQUAL, comparator: binary(Buffer.from(filter.qualifier)) };
      return named('QualifierFilter', 'ComparingFilter', { compare });
    }
    case 'firstCell':
      return named('FirstKeyOnlyFilter', 'Empty', {});
    case 'noValues':
    case 'lengths':
      return named('KeyOnlyFilter', 'KeyOnlyFilter', { lengthAsValue: filter.kind === 'lengths' });
  }
}

export function queryFields({ columns, filter, timeRange, maxVersions = 1 }: Query): object {
  return {
    columns: columns.map(({ family, qualifiers }) => ({
      family: Buffer.from(family),
      qualifiers: qualifiers?.map((qualifier) => Buffer.from(qualifier)),
    })),
    filter: filter && encodeFilter(filter),
    timeRange: timeRange && { from: String(timeRange.from), to: String(timeRange.to) },
    maxVersions,
  };
}
