/** `npm run bench -- [NAME...] [--rows N] [--repeat N] [--sandbox FOLDER] [--docs]`. See docs/performance.md. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { packagePath } from '../src/system/index.ts';
import { chartOf } from './chart.ts';
import type { Result } from './results.ts';
import { tablesOf } from './tables.ts';

/** Each is a program in this folder. */
const NAMES = [
  'start',
  'spark-cold',
  'spark-warm',
  'memory',
  'orc',
  'hive-read',
  'hive-direct',
  'hbase',
  'kusto-staging',
  'growth',
  'stream',
  'staging',
];

interface Saved {
  readonly version: 1;
  readonly benchmarks: Record<string, { readonly command: string; readonly machine: string; results: Result[] }>;
}

const SAVED = packagePath('.lading/bench.json');
const text = { type: 'string' } as const;
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rows: text, repeat: text, sandbox: text, docs: { type: 'boolean' } },
});
const { docs, ...passed } = values;
const args = Object.entries(passed).flatMap(([name, value]) => [`--${name}`, value]);

function load(): Saved {
  return existsSync(SAVED) ? JSON.parse(readFileSync(SAVED, 'utf8')) : { version: 1, benchmarks: {} };
}

function save(name: string, results: Result[]): void {
  const hardware = `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GB`;
  const machine = `${hardware}, ${process.platform} ${process.arch}, Node ${process.versions.node}`;
  const saved = load();
  saved.benchmarks[name] = { command: [name, ...args].join(' '), machine, results };
  mkdirSync(dirname(SAVED), { recursive: true });
  writeFileSync(SAVED, JSON.stringify(saved, null, 2));
}

async function run(name: string): Promise<Result[]> {
  console.error(`${name}: running`);
  const [start, results]: [number, Result[]] = [Date.now(), []];
  // With this variable, each start of Node parses every certificate in the file, and no benchmark uses TLS.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const child = fork(packagePath('dist/bench', `${name}.js`), args, { env });
  child.on('message', (result: Result) => {
    results.push(result);
    save(name, results);
    console.error(tablesOf([result]).split('\n').at(-1));
  });
  const [code] = await once(child, 'close');
  console.error(`${name}: ${code === 0 ? 'done' : 'FAILED'} after ${Math.round((Date.now() - start) / 1000)} s`);
  if (code !== 0) process.exitCode = 1;
  return results;
}

function writeDocs(): void {
  const { benchmarks } = load();
  const saved = NAMES.flatMap((name) => benchmarks[name] ?? []);
  const results = saved.flatMap((benchmark) => benchmark.results);
  const machines = [...new Set(saved.map(({ machine }) => machine))].join('; ');
  const commands = saved.map(({ command }) => `\`${command}\``).join(', ');
  const figures = [
    '![How many times as fast as its peer Lading is](performance.svg)',
    tablesOf(results),
    `Measured on ${machines}, by \`npm run bench --\` with ${commands}.`,
  ];
  const page = packagePath('docs/performance.md');
  const between = /(?<=<!-- figures -->\n)[\s\S]*(?=<!-- end of figures -->)/;
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(between, () => `\n${figures.join('\n\n')}\n\n`),
  );
  writeFileSync(packagePath('docs/performance.svg'), chartOf(results));
}

const unknown = positionals.find((name) => !NAMES.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". There are: ${NAMES.join(', ')}.`);
  process.exit(2);
}
const results: Result[] = [];
for (const name of positionals.length > 0 || docs ? positionals : NAMES) results.push(...(await run(name)));
if (results.length > 0) console.log(tablesOf(results));
if (docs) writeDocs();
