import { describe, expect, test } from 'vitest';
import { endpointOf } from '../../../src/clients/hive/client/discovery.ts';
import { parseUrl } from '../../../src/clients/hive/client/url.ts';
import { hiveError } from '../../../src/clients/hive/errors.ts';
import { bindParams, splitStatements } from '../../../src/clients/hive/hiveql/bind.ts';
import { mayBeAssertion } from '../../../src/clients/hive/write/insert.ts';
import { connectFailure } from '../../../src/net/failure.ts';

describe('URLs', () => {
  test('every part is read, old spellings too', () => {
    const url =
      'jdbc:hive2://a.example,[::1]:443/sales;SSL=True;password=p%3Bw=;sasl.qop=auth;?hive.server2.transport.mode=http;x=1#y=2';
    expect(parseUrl(url)).toEqual({
      hosts: [
        { host: 'a.example', port: 10001 },
        { host: '::1', port: 443 },
      ],
      database: 'sales',
      session: { ssl: 'true', password: 'p;w=', 'sasl.qop': 'auth', saslQop: 'auth', transportMode: 'http' },
      settings: { x: '1' },
      variables: { y: '2' },
    });
    expect(parseUrl('jdbc:hive2://z1/;serviceDiscoveryMode=zooKeeper').hosts).toEqual([{ host: 'z1', port: 2181 }]);
  });

  test.each([
    ['http://h;password=hunter2', /must look like/],
    ['jdbc:hive2://;password=hunter2', /no host/],
    ['jdbc:hive2://me:hunter2@h', /;user=NAME/],
    ['jdbc:hive2://h:99999/;password=hunter2', /port from 1/],
    ['jdbc:hive2://h/;password=a;hunter2', /%3B/],
    ['jdbc:hive2://h/;password=hunter2%', /%25/],
    ['jdbc:hive2://h/;ssl=hunter2', /ssl must be one of true, false/],
    ['jdbc:hive2://h/;auth=delegationToken', /auth must be one of/],
    ['jdbc:hive2://h/;ssl=true;ssl=false', /ssl twice/],
  ])('%s is refused, and not repeated', (url, message) => {
    expect(() => parseUrl(url)).toThrow(message);
    expect(() => parseUrl(url)).not.toThrow(/hunter2/);
  });

  test("a ZooKeeper node fills in what the URL leaves out, and never turns the URL's TLS off", () => {
    const node = [
      'thrift.bind.host=h',
      'transport.mode=http',
      'thrift.http.port=8',
      'thrift.http.path=p',
      'use.SSL=false',
      'authentication=KERBEROS',
      'authentication.kerberos.principal=hive/_HOST@R',
    ];
    expect(endpointOf(node.map((pair) => `hive.server2.${pair}`).join(';'), { session: { ssl: 'true' } })).toEqual({
      ...{ host: 'h', port: 8 },
      session: { transportMode: 'http', httpPath: 'p', ssl: 'true', principal: 'hive/_HOST@R' },
    });
    expect(['h:7', '', 'x=y'].map((text) => endpointOf(text, { session: {} })?.port)).toEqual([
      7,
      undefined,
      undefined,
    ]);
  });
});

describe('statements', () => {
  const params: any = {
    name: { type: 'string', value: 'a`; drop $n' },
    n: { type: 'integer', value: '-1' },
    none: { type: 'date', value: null },
    variable: { type: 'string', value: '${env:HOME}' },
    huge: { type: 'integer', value: '1'.repeat(39) },
  };

  test.each([
    ['select {{name}}, `x{{n}}`, t_{{n}}_y', 'select `a``; drop $n`, `x-1`, `t_-1_y`'],
    ['select 1-$n, $none, $variable', String.raw`select 1- -1, null, '\u0024{env:HOME}'`],
    [String.raw`select 'it\'s $n', "$n", ${'`$n`'}, ${'${hivevar:n}'} /* $n */ -- {{n}}`, undefined],
  ])('%s is bound', (sql, bound) => {
    expect(bindParams(sql, params)).toBe(bound ?? sql);
  });

  test.each([
    ['select $nam', /Did you mean "name"/],
    ["select '{{name}}'", /Write \$name/],
    ['select {{variable}}', /cannot take the name/],
    ['select $huge', /"huge".*38 digits/],
    ["select 1,\n'open", /line 2/],
  ])('%s is refused', (sql, message) => {
    expect(() => bindParams(sql, params)).toThrow(message);
  });

  test('a script is split outside quotes and comments', () => {
    expect(splitStatements("select ';', `a;``b` -- c;\n; ; /* ; */ select /*+ mapjoin(t) */ 2;")).toEqual([
      "select ';', `a;``b`",
      'select /*+ mapjoin(t) */ 2',
    ]);
  });
});

describe('errors', () => {
  const task =
    'Error while compiling statement: FAILED: Execution Error, return code 2 from org.apache.hadoop.hive.ql.exec.tez.TezTask.';

  test.each([
    [10, 'FAILED: Error in acquiring locks: Locks on the underlying objects cannot be acquired', 'Transient'],
    [12, 'Aborting [txnid:5,5] due to a write conflict on db/t', 'Transient'],
    [10280, 'Error communicating with the metastore', 'UnknownOutcome'],
    [40000, 'Unable to instantiate org.apache.hadoop.hive.ql.metadata.SessionHiveMetaStoreClient', 'UnknownOutcome'],
    [2, `${task} Vertex failed`, 'UnknownOutcome'],
    [20004, 'Fatal error occurred when node tried to create too many dynamic partitions', 'Permanent'],
  ])('%i, %s, is %s', (errorCode, errorMessage, kind) => {
    expect(hiveError({ errorCode, errorMessage }, true).kind).toBe(kind);
  });

  test.each([
    'Caused by: org.apache.hadoop.hive.ql.metadata.HiveException: Hive Runtime Error while processing row {"name":"Alice"}',
    'Caused by: java.lang.NumberFormatException: For input string: "Alice"',
    'Caused by: java.lang.IllegalArgumentException: Alice',
  ])('no row reaches the message: %s', (cause) => {
    const error = hiveError(
      { errorCode: 2, errorMessage: `${task} Vertex failed\n\tat a.B(B.java:1)\n${cause}\n\tat c.D(D.java:2)` },
      true,
    );
    expect([error.kind, error.cause]).toEqual(['Permanent', undefined]);
    expect(error.message).toMatch(
      /^Hive: (Hive Runtime Error while processing row|The query failed with \w+Exception)\./,
    );
    expect(error.message).not.toContain('Alice');
  });

  test('a failed assertion is the cause, also when a task that it brought down is listed last', () => {
    const asserted = 'Caused by: org.apache.hadoop.hive.ql.metadata.HiveException: ASSERT_TRUE(): assertion failed.';
    const rejected = 'Caused by: java.util.concurrent.RejectedExecutionException: Task rejected from a pool';
    const failure = (...causes) =>
      hiveError({ errorCode: 2, errorMessage: [`${task} Vertex failed`, ...causes].join('\n') }, true);
    expect(failure(asserted, rejected)).toMatchObject({
      kind: 'Permanent',
      message: 'Hive: ASSERT_TRUE(): assertion failed.',
    });
    expect([failure(rejected).kind, mayBeAssertion(failure(rejected))]).toEqual(['UnknownOutcome', true]);
    expect(mayBeAssertion(hiveError({ errorCode: 10_001, errorMessage: 'Table not found t' }, false))).toBe(false);
  });

  test('a host name that does not resolve is explained', () => {
    expect(connectFailure({ code: 'ENOTFOUND' }, 'Hive at hn0:10001').message).toMatch(
      /hn0:10001: .*does not resolve from this machine.*gateway/,
    );
  });
});
