/** What Hive's planner says of a query. */
import { LadingError } from '../../../core/errors.ts';
import type { HiveSession } from '../client/session.ts';

type Settings = Readonly<Record<string, string>> | undefined;

/** Empty if the server will not explain, as Hive does not for a user who may read a view but not its tables. */
async function explain(session: HiveSession, sql: string, settings: Settings, what = 'formatted'): Promise<string> {
  try {
    return (await session.rows(`explain ${what} ${sql}`, { settings })).join(what === 'extended' ? '\n' : '');
  } catch (error) {
    if (error instanceof LadingError && error.kind === 'Permanent') return '';
    throw error;
  }
}

/** JSON that names each partition that the query reads, as in `sales@orders@day=2024-01-31`. */
export function inputsOf(session: HiveSession, sql: string, settings: Settings): Promise<string> {
  return explain(session, sql, settings, 'dependency');
}

/** The input format of each partition that the query reads, and of its table. */
export async function partitionFormats(
  session: HiveSession,
  sql: string,
  settings: Settings,
): Promise<{ location: string; own: string; table: string }[]> {
  const blocks = (await explain(session, sql, settings, 'extended')).split(/^ +Partition$/m).slice(1);
  return blocks.map((block) => {
    const [own = '', table = ''] = [...block.matchAll(/^ +input format: (\S+)/gm)].map((match) => match[1]);
    return { location: /^ +location (\S+)/m.exec(block)?.[1] ?? 'one', own, table };
  });
}

/** Whether HiveServer2 reads the rows from the table itself, and not from the output of a job. */
export async function runsWithoutJob(session: HiveSession, sql: string, settings: Settings): Promise<boolean> {
  const plan = await explain(session, sql, settings);
  return plan.includes('"Fetch Operator"') && !plan.includes('"File Output Operator"');
}

/** Whether rows may go from one task to another. */
export async function mayShuffle(session: HiveSession, sql: string, settings: Settings): Promise<boolean> {
  const plan = await explain(session, sql, settings);
  return plan === '' || plan.includes('"Reduce Output Operator"');
}

/** The expected size of the result. Only the plan of a job has one. */
export async function estimate(
  session: HiveSession,
  sql: string,
  settings: Settings,
): Promise<{ rows: number; bytes: number }> {
  const plan = await explain(session, sql, { ...settings, 'hive.fetch.task.conversion': 'none' });
  const outputs = [...plan.matchAll(/"File Output Operator":\{.*?"Statistics:":"Num rows: (\d+) Data size: (\d+)/g)];
  const total = (group: number): number => outputs.reduce((sum, match) => sum + Number(match[group]), 0);
  return { rows: total(1), bytes: total(2) };
}
