import type { z } from 'zod';
import { LadingError } from '../../core/errors.ts';
import { findField, requireField } from '../../data/types/types.ts';
import { rowsOf, type Value } from '../../data/values/values.ts';
import { readParts } from '../../formats/dataset/index.ts';
import { isQuery } from '../../pipeline/check-rules.ts';
import type { checkOptions } from '../../pipeline/step-schema.ts';
import { inspectWhere } from '../../sql/inspect.ts';
import { SessionProcess } from '../../sql/session-process.ts';
import { inheritedWatermarks, inputOf, loadDataset, resultOf, saveDataset } from '../datasets.ts';
import { parseStep } from '../step-options.ts';
import { CheckSql, quote, type Test } from './check-sql.ts';
import type { Done, StepHandler } from './handler.ts';
import { queryInputs } from './sql.ts';

/** The column of rejected rows that names the rules that they broke. */
const REASON = 'rejected_reason';

const ROWS_NAMED = 3;

function faultOf(test: Test, breaches: number, rows: number): string | undefined {
  if ('rowCount' in test) {
    const { min = 0, max = Number.POSITIVE_INFINITY } = test.rowCount;
    if (rows >= min && rows <= max) return undefined;
    return `${test.name}: there are ${rows} rows, ${rows < min ? `fewer than ${min}` : `more than ${max}`}`;
  }
  if (breaches === 0) return undefined;
  if ('badRow' in test) return `${test.name}: broken by ${breaches} of ${rows} rows`;
  return `${test.name}: ${test.fault ?? `its query finds ${breaches} rows`}`;
}

function countOf(test: Test, table: string): string {
  if ('rowCount' in test) return '0::bigint';
  if ('query' in test) return `(select count(*) from (\n${test.query}\n))`;
  return `(select count(*) filter (bad) from (select ${test.badRow} as bad from ${table}))`;
}

export const handler: StepHandler = {
  warmUp: SessionProcess.warmUp,

  async begin(job): Promise<Done> {
    const { from, rules, key, allowLoss } = parseStep(job, 'check', job.call.options).options as z.output<
      typeof checkOptions
    >;
    const input = inputOf(job, from);
    const { schema, rows } = await loadDataset(job, input);
    for (const { sql } of rules) if (sql !== undefined && !isQuery(sql)) await inspectWhere(sql);
    const sql = new CheckSql(from, schema, job.context.params, job.call.startedAtMs);
    const tests = rules.flatMap((rule) => sql.tests(rule));
    const table = quote(from);
    const run = (label: string, query: string): ReturnType<typeof queryInputs> =>
      queryInputs(job, { query, label, allowLoss, params: sql.params });

    const valuesOf = async (label: string, query: string): Promise<Value[]> => {
      const { parts, schema } = await run(label, query);
      const values: Value[] = [];
      for await (const batch of readParts(job.staging, parts, schema)) values.push(...rowsOf(batch).flat());
      return values;
    };
    for (const column of key ?? []) requireField(schema, column);

    const counts = await valuesOf(
      'counts',
      `select ${tests.map((test, i) => `${countOf(test, table)} as c${i}`).join(', ')}`,
    );
    const isLeftOut = job.call.hints.columnsOnly && rows === 0;
    const broken: { test: Test; fault: string }[] = [];
    for (const [i, test] of tests.entries()) {
      const fault = isLeftOut ? undefined : faultOf(test, Number(counts[i]), rows);
      if (fault === undefined) continue;
      const isNamed = 'badRow' in test && test.onFail !== 'setAside';
      const first = isNamed ? await valuesOf(`first${i}`, sql.firstBroken(test.badRow, key, ROWS_NAMED)) : [];
      const more = Number(counts[i]) > first.length ? ', ...' : '';
      broken.push({ test, fault: isNamed ? `${fault} (${first.join(', ')}${more})` : fault });
    }
    const fatal = broken.filter(({ test }) => test.onFail === 'fail').map(({ fault }) => fault);
    if (fatal.length > 0 && !job.context.dryRun) {
      throw new LadingError('BadData', `${fatal.join('; ')}. Mend the data, or set onFail to warn or setAside.`);
    }
    for (const { test, fault } of broken)
      job.context.warn(`${fault}${test.onFail === 'setAside' ? ', which were set aside' : ''}.`);

    if (findField(schema, REASON) >= 0 && tests.some((test) => test.onFail === 'setAside')) {
      throw new LadingError('Invalid', `The rows have a column "${REASON}" already, which setAside adds. Rename it.`);
    }
    const reasons = broken.flatMap(({ test }) =>
      test.onFail === 'setAside' && 'badRow' in test
        ? [`case when ${test.badRow} then ${sql.bind({ type: 'string', value: test.name })} end`]
        : [],
    );
    if (reasons.length === 0) {
      const rejected = await saveDataset(job, [...schema, { name: REASON, type: { kind: 'string' } }], [], 'rejected');
      return { done: { ...resultOf({ ...input, watermarks: inheritedWatermarks(job) }), rejected } };
    }
    const judged = `(select *, concat_ws('; ', ${reasons.join(', ')}) as ${REASON} from ${table})`;
    const good = await run('good', `select * exclude (${REASON}) from ${judged} where ${REASON} = ''`);
    const bad = await run('bad', `select * from ${judged} where ${REASON} <> ''`);
    const [dataset, rejected] = [
      await saveDataset(job, good.schema, good.parts),
      await saveDataset(job, bad.schema, bad.parts, 'rejected'),
    ];
    if (dataset.rows + rejected.rows !== rows) {
      throw new LadingError(
        'Invalid',
        'A setAside rule gives another answer each time that it is run. Take random() and the like out of it.',
      );
    }
    return { done: { ...resultOf(dataset), rejected } };
  },
};
