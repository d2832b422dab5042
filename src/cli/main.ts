#!/usr/bin/env node
import { availableParallelism } from 'node:os';

type Program = typeof import('./program.ts');

// Queries, compression and file reads share libuv's threads, and the default four let a long query hold up the rest.
process.env.UV_THREADPOOL_SIZE ??= String(Math.max(16, 4 * availableParallelism()));

/** These load Temporal's SDK, which takes a third of the time from the bundle. The rest start sooner without it. */
const BUNDLED = ['run', 'runs', 'schedule', 'backfill', 'sweep', 'worker', 'dev'];

const { main }: Program = BUNDLED.includes(process.argv[2])
  ? (await import('../system/bundle.ts')).loadBundle<Program>('command')
  : await import('./program.ts');
await main();
