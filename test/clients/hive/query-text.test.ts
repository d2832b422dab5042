import { expect, test } from 'vitest';
import { inspectQuery, withDefinitions } from '../../../src/clients/hive/engine/query-text.ts';

test.each([
  ['select * from a join b on a.x = b.x, `c d` left semi join db.e on 1 = 1', ['a', 'b', 'c d']],
  ['with a as (select * from a), b as (select * from a, c) select * from b', ['a', 'c']],
  ['with recursive r as (select 1 union all select * from r) select * from r, s', ['s']],
  ['select extract(year from day), trim(both from x), y is distinct from z from t', ['t']],
  ["select 'from a' /* from b */ from t -- join c", ['t']],
  ['select * from t lateral view explode(l) e as a, b where x in (select x from u) order by c, d', ['t', 'u']],
  ['select * from (a join b using (x)), (select 1 from c) s, range(3)', ['a', 'b', 'c']],
  ['select (select max(x) from a), y from B join b on B.window = b.limit, c', ['a', 'B', 'c']],
])('the tables of %s', (query, tables) => {
  expect(inspectQuery(query).tables).toEqual(tables);
});

test('parameters count in code, and not in strings or comments', () => {
  expect(inspectQuery("select $a, '$b {{c}}' from t_{{d}} -- $e")).toEqual({ tables: [], params: ['a', 'd'] });
});

test.each(['drop table t', 'from t insert into u select *', 'select 1; select 2', 'set a=b', ''])(
  'what is not one SELECT is refused: %s',
  (text) => expect(() => inspectQuery(text)).toThrow(/SELECT/),
);

test("definitions come before the query's own", () => {
  expect(withDefinitions('select 1', ['a as (x)'])).toBe('with a as (x) select 1');
  expect(withDefinitions('WITH b as (y) select 1', ['a as (x)'])).toBe('WITH a as (x), b as (y) select 1');
});
