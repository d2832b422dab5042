/** `npm run faults`: see docs/guarantees.md. */
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { copyBuild, turnOffCommitKey } from './build.ts';
import { Lane, patiently } from './lane.ts';
import { type Case, deal, FAMILIES, parseCase, randomOf } from './plan.ts';
import { Servers } from './servers.ts';
import { summarize } from './summary.ts';
import type { Family, Target } from './system.ts';
import { Table } from './table.ts';
import { type Outcome, Trial } from './trial.ts';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: 'string', default: '1' },
    count: { type: 'string', default: '30' },
    only: { type: 'string' },
    log: { type: 'string', default: '.lading/faults.jsonl' },
    keep: { type: 'boolean' },
    'no-commit-key': { type: 'boolean' },
  },
});

const TRIALS_PER_TABLE = 8;
const CASES_PER_LANE = 12;

const random = randomOf(flags.seed);
const families = FAMILIES.filter(({ name }) => flags.only?.split(',').includes(name) ?? true);
const cases = positionals.length
  ? positionals.map((name) => parseCase(name, random))
  : deal(flags.seed, Number(flags.count), families);

const root = mkdtempSync(join(tmpdir(), 'lading-faults-'));
const build = copyBuild(join(root, 'build'));
if (flags['no-commit-key']) turnOffCommitKey(build);
const servers = new Servers(join(root, 'servers'));
const log = resolve(flags.log);
const outcomes: Outcome[] = [];
mkdirSync(dirname(log), { recursive: true });
writeFileSync(log, '');
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

async function runCase(one: Case, lane: Lane, table: Table) {
  const began = Date.now();
  const trial = new Trial(one, lane, table);
  const { outcome } = trial;
  await trial.run().catch((error) => outcome.problems.push(String(error)));
  await trial.end();
  lane.judge = undefined;
  outcome.problems.push(...(await lane.crashes()));
  outcome.seconds = Math.round((Date.now() - began) / 1000);
  const number = outcomes.push(outcome);
  writeFileSync(join(root, `trace-${number}.txt`), `${outcome.case}\n${trial.trace.join('\n')}\n`);
  appendFileSync(log, `${JSON.stringify(outcome)}\n`);
  const verdict = outcome.problems.length > 0 ? `FAILED ${outcome.problems.join(' ')}` : 'ok';
  console.log(`${number}/${cases.length} ${outcome.case}: ${outcome.struck ? outcome.status : 'missed'}, ${verdict}`);
  return outcome;
}

async function runLane(family: Family, index: number, own: Case[]) {
  const lane = new Lane(`${family.name}-${index}`, root, build, servers);
  const tables = new Map<Target, Table>();
  try {
    await lane.start(family);
    for (const one of own) {
      const table = tables.get(one.target) ?? new Table(lane, one.target);
      await lane.usePieces(one.pieceRows);
      const { problems, doubled } = await runCase(one, lane, table);
      const isSpent = one.target.shape === 'creates' || table.trials === TRIALS_PER_TABLE;
      tables.set(one.target, table);
      if (!isSpent && problems.length === 0 && doubled === 0) continue;
      tables.delete(one.target);
      await patiently(async () => table.destination?.drop?.());
    }
  } finally {
    await lane.close();
  }
}

/** A target stays in one lane, so that its table is made once. A change of the piece size takes a new worker. */
function runFamily(family: Family) {
  const own = cases.filter((one) => one.family === family);
  const lanes = Math.min(family.lanes, Math.ceil(own.length / CASES_PER_LANE));
  const casesOf = (lane: number) =>
    own
      .filter(({ target }) => family.targets.indexOf(target) % lanes === lane)
      .sort((a, b) => a.pieceRows - b.pieceRows);
  return Array.from({ length: lanes }, (_, lane) => runLane(family, lane, casesOf(lane)));
}

try {
  console.log(`Servers, logs and traces are in ${root}`);
  for (const name of Object.keys(process.env)) if (name.startsWith('TEMPORAL_')) delete process.env[name];
  process.env.TEMPORAL_CONFIG_FILE = join(root, 'no-profiles.toml');
  process.env.TEMPORAL_ADDRESS = (await servers.up('temporal')).address;
  const lanes = await Promise.allSettled(FAMILIES.flatMap(runFamily));
  for (const lane of lanes) if (lane.status === 'rejected') console.error(lane.reason);
} finally {
  await servers.close();
}
console.log(`\n${summarize(outcomes)}`);
const passed = outcomes.length === cases.length && outcomes.every(({ problems }) => problems.length === 0);
if (passed && !flags.keep) rmSync(root, { recursive: true, force: true });
process.exit(passed ? 0 : 1);
