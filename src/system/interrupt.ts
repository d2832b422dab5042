import { constants } from 'node:os';

/** npm passes on the Ctrl-C that the terminal has sent already, and that echo is not a second one. */
const ECHO_MS = 1000;

/** The exit code of a command that this signal stopped. */
function exitCodeOf(name: NodeJS.Signals): number {
  return 128 + constants.signals[name];
}

/** Ends by the signal itself, since `process.exit` hangs or aborts while a thread is within a query. */
function leave(name: NodeJS.Signals): void {
  process.emit('exit', exitCodeOf(name));
  process.removeAllListeners(name).kill(process.pid, name);
}

/** Calls `action` at the first Ctrl-C or SIGTERM, and ends the process at the next. Gives a function that stops listening. */
export function onInterrupt(
  action: (name: NodeJS.Signals) => unknown,
  signals: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM'],
): () => void {
  let firstAtMs: number | undefined;
  const listener = (name: NodeJS.Signals): void => {
    if (firstAtMs === undefined) {
      action(name);
      firstAtMs = Date.now();
    } else if (Date.now() - firstAtMs > ECHO_MS) leave(name);
  };
  for (const name of signals) process.on(name, listener);
  return () => {
    for (const name of signals) process.off(name, listener);
  };
}

/** Runs `work` with a signal that Ctrl-C aborts, so that it can clean up. The failure that follows only sets the exit code. */
export async function interruptible(work: (signal: AbortSignal) => Promise<void>, onStop?: () => void): Promise<void> {
  const controller = new AbortController();
  const stop = (name: NodeJS.Signals): void => {
    process.exitCode = exitCodeOf(name);
    onStop?.();
    controller.abort();
  };
  const unlisten = onInterrupt(stop, ['SIGINT', 'SIGTERM', 'SIGHUP']);
  try {
    await work(controller.signal);
  } catch (error) {
    if (!controller.signal.aborted) throw error;
  } finally {
    unlisten();
  }
}
