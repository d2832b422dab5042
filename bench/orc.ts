/** ORC decoding and zlib encoding beside pyarrow, on one thread. `--rows` sizes `visits`; `wide` gets an eighth. */
import { fork } from 'node:child_process';
import { mkdtemp, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pythonWith } from '../sandbox/python.ts';
import { plainBytes } from '../src/data/vectors/select.ts';
import type { Batch, Vector } from '../src/data/vectors/vector.ts';
import { encodeOrc, openOrc } from '../src/formats/orc/index.ts';
import { packagePath } from '../src/system/index.ts';
import { benchOptions, type Measurement, measureHere, measureProcess, medianOf } from './measure.ts';
import { type Figures, type Result, report } from './results.ts';
import { fileSource, type TableName, visitsOrc } from './visits.ts';

async function decode(paths: readonly string[]): Promise<Batch[]> {
  const batches: Batch[] = [];
  for (const path of paths) {
    for await (const batch of (await openOrc(await fileSource(path))).read()) batches.push(batch);
  }
  return batches;
}

/** pyarrow starts from strings with no dictionary, so Lading must too. */
function withoutDictionaries(vector: Vector): Vector {
  if (vector.layout === 'dictionary') return plainBytes(vector);
  if (vector.layout === 'list') return { ...vector, items: withoutDictionaries(vector.items) };
  return vector.layout === 'struct' ? { ...vector, fields: vector.fields.map(withoutDictionaries) } : vector;
}

async function compare(table: TableName, rows: number, repeat: number, folder: string): Promise<void> {
  const python = await pythonWith(['pyarrow==26.0.1']);
  const peer = async (...args: string[]): Promise<string> =>
    (await measureProcess(python, [packagePath('bench/peers/arrow_orc.py'), ...args])).result;
  const timed = <T>(work: () => Promise<T>): Promise<Measurement<T>> => medianOf(repeat, () => measureHere(work), 1);
  const { files } = await visitsOrc(rows, table);
  const [ours, theirs] = [join(folder, 'lading.orc'), join(folder, 'pyarrow.orc')];

  const pyarrow: Record<string, Figures> = JSON.parse(await peer('time', String(repeat), theirs, ...files));
  const decodeOurs = await timed(async () => (await decode(files)).length);
  const decodeTheirs = await timed(() => decode([theirs]));
  const plain = decodeTheirs.result.map((batch) => ({ ...batch, columns: batch.columns.map(withoutDictionaries) }));
  const encode = await timed(() => writeFile(ours, encodeOrc(plain[0].schema, plain)));
  // The rows have by now passed through both readers and both writers.
  await peer('same', ours, ...files);

  const of = table === 'wide' ? ', wide table' : '';
  const speed = (work: string, { seconds, cpuSeconds }: Figures, other: Figures, target: number): void =>
    report({
      work: `${work}${of}, one thread`,
      rows,
      lading: { seconds, cpuSeconds },
      peer: { name: 'pyarrow', ...other },
      target,
    });
  speed("ORC decode, pyarrow's file", decodeTheirs, pyarrow.decodeTheirs, 0.8);
  speed("ORC decode, Lading's files", decodeOurs, pyarrow.decodeOurs, 0.8);
  speed('ORC encode with zlib', encode, pyarrow.encode, 1);
  const size = (await stat(ours)).size / (await stat(theirs)).size;
  report({ work: `Size of an ORC file over pyarrow's${of}`, value: size, unit: 'times', most: 1.1 });
}

async function main(): Promise<void> {
  const { rows, repeat } = benchOptions();
  const folder = await mkdtemp(join(tmpdir(), 'lading-bench-'));
  try {
    await compare('visits', rows, repeat, folder);
    await compare('wide', Math.ceil(rows / 8), repeat, folder);
  } finally {
    await rm(folder, { recursive: true });
  }
}

// The writer waits while Node's thread pool compresses, so with a pool of one, one thread works at a time.
if (process.env.UV_THREADPOOL_SIZE === '1') await main();
else {
  fork(process.argv[1], process.argv.slice(2), { env: { ...process.env, UV_THREADPOOL_SIZE: '1' } })
    .on('message', (result: Result) => report(result))
    .on('close', (code) => {
      process.exitCode = code ?? 1;
    });
}
