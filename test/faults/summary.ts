/** A run's figures, as Markdown tables. */
import type { Outcome } from './trial.ts';

const sum = (all: Outcome[], of: (one: Outcome) => number | boolean) => all.reduce((n, one) => n + Number(of(one)), 0);

function table(heading: string, outcomes: Outcome[], keyOf: (one: Outcome) => string) {
  const line = (key: string, all: Outcome[]) => [
    key,
    all.length,
    sum(all, ({ status }) => status === 'completed'),
    ...(['lost', 'doubled', 'foreign'] as const).map((kind) => sum(all, (one) => one[kind])),
    sum(all, ({ leftBeforeSweep = 0 }) => leftBeforeSweep > 0),
    sum(all, ({ problems }) => problems.length > 0),
  ];
  const head = [
    heading,
    'Faults',
    'Completed unaided',
    'Rows lost',
    'Rows doubled',
    'Rows wrong',
    'Needed a sweep',
    'Failed cases',
  ];
  const lines = [...new Set(outcomes.map(keyOf))].sort().map((key) =>
    line(
      key,
      outcomes.filter((one) => keyOf(one) === key),
    ),
  );
  return [head, head.map(() => '-'), ...lines, line('All', outcomes)].map((row) => `| ${row.join(' | ')} |`).join('\n');
}

export function summarize(outcomes: Outcome[]) {
  const struck = outcomes.filter((one) => one.struck);
  const failed = outcomes.filter(({ problems }) => problems.length > 0);
  return [
    table('Target', struck, (one) => one.case.split('/').slice(0, 2).join('/')),
    table('Fault', struck, (one) => one.case.split('/')[2]),
    table('Stage', struck, (one) => one.struck!.stage),
    table('Rows in a piece', struck, (one) => one.case.split('/')[7]),
    ...failed.map((one) => `FAILED ${one.case}: ${one.problems.join(' ')}`),
    `${struck.length} faults struck in ${outcomes.length} cases, of which ${failed.length} failed.`,
  ].join('\n\n');
}
