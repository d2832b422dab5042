/** The program that `session-process.ts` starts. It serves one session at a time, and ends with its parent. */
import { writeSync } from 'node:fs';
import { LadingError, messageOf } from '../core/errors.ts';
import { memoryCeiling, sharedEngine } from './engine.ts';
import { Session } from './session.ts';
import type { SessionCall, SessionReply } from './session-process.ts';

const WATCH_EVERY_MS = 10;

let session: Session | undefined;
let ceiling = memoryCeiling(undefined);
const warnings: string[] = [];

/** `process.exit` would wait for the statement that is running. */
function die(): void {
  process.kill(process.pid, 'SIGKILL');
}

/** DuckDB works on other threads, so this one is free to watch. Any output tells the parent why the process died. */
function watchMemory(): void {
  if (process.memoryUsage.rss() <= ceiling) return;
  writeSync(1, 'memory');
  die();
}

async function perform(call: SessionCall): Promise<unknown> {
  if (call.method === 'copy') return session?.copy(call.request);
  if (call.method === 'integers') return session?.integers(call.request);
  session?.close();
  session = undefined;
  if (call.method === 'close') return process.memoryUsage.rss();
  ceiling = memoryCeiling(call.request.memoryLimitBytes);
  session = await Session.open(call.request, (message) => warnings.push(message));
  return undefined;
}

async function answer(call: SessionCall): Promise<void> {
  const watch = setInterval(watchMemory, WATCH_EVERY_MS);
  const outcome = await perform(call).then(
    (value) => ({ value }),
    (error) => ({
      failure: { kind: error instanceof LadingError ? error.kind : undefined, message: messageOf(error) },
    }),
  );
  clearInterval(watch);
  process.send?.({ ...outcome, warnings: warnings.splice(0) } satisfies SessionReply);
}

// It loads while the parent prepares the first session, which reports a failure to load.
sharedEngine().catch(() => undefined);
process.on('message', (call: SessionCall) => void answer(call));
process.on('disconnect', die);
// A terminal signals the whole process group. The parent decides whether a running step is to stop.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
