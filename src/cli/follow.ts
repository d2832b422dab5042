import type { Run, RunProgress } from '../api/run-handle.ts';
import type { Session } from '../api/session.ts';
import type { Registry } from '../clients/kit/registry.ts';
import { plural } from '../core/format.ts';
import type { RunReport } from '../pipeline/report.ts';
import { onInterrupt } from '../system/interrupt.ts';
import { reportFailure } from './exit.ts';
import { type SessionFlags, sessionWords } from './options.ts';
import { print, printJson, say, shellWord } from './output.ts';
import { progressView } from './progress.ts';

const UNANSWERED = 'No worker has answered yet. The run waits for one: see "lading worker".';

interface Flags extends SessionFlags {
  readonly json?: boolean;
}

export function printReport(id: string, { status, steps, error, batches }: RunReport): void {
  printJson({ id, status, steps, error, batches });
}

/** A write that failed after several attempts may have been committed by one whose reply was lost. */
function mayHaveCommitted({ steps }: RunReport, registry: Registry): boolean {
  const writes = (uses: string): boolean => ['write', 'command'].includes(registry.steps.get(uses)?.kind ?? '');
  return Object.values(steps).some(
    ({ uses, status, attempts }) => writes(uses) && (status === 'completed' || status === 'cancelled' || attempts > 1),
  );
}

function conclude(id: string, report: RunReport, flags: Flags, registry: Registry): void {
  const { status, error, batches } = report;
  if (flags.json) printReport(id, report);
  else if (status === 'completed')
    print(`Run ${id} completed${batches === undefined ? '' : ` after ${plural(batches, 'batch', 'batches')}`}.`);
  if (status === 'cancelled') say(`Run ${id} was cancelled.`);
  if (status === 'failed') {
    const retry = ['lading', 'runs', 'retry', id, ...sessionWords(flags)].map(shellWord).join(' ');
    const advice = mayHaveCommitted(report, registry) ? ` To go on without redoing what it committed: ${retry}` : '';
    say(`${error}\nRun ${id} failed.${advice}`);
  }
  process.exitCode = status === 'completed' ? 0 : 1;
}

/** Shows a run until it ends, and sets the exit code. With `owned`, Ctrl-C stops a stream and cancels any other run. */
export async function follow(
  run: Run,
  { config }: Session,
  flags: Flags,
  { owned }: { readonly owned: boolean },
): Promise<void> {
  const view = await progressView();
  const cancel = (): Promise<void> => {
    view.note('Cancelling, and cleaning up. Press Ctrl-C again to leave at once.');
    return run.cancel();
  };
  const stopOrCancel = (): Promise<void> =>
    run.stop().then(() => view.note('Stopping after one more batch. Press Ctrl-C again to leave at once.'), cancel);
  const unlisten = owned ? onInterrupt(() => stopOrCancel().catch(reportFailure)) : undefined;
  let last: RunProgress | undefined;
  let unanswered = 0;
  try {
    for await (last of run.watch(process.stderr.isTTY ? 250 : 1000)) {
      unanswered = last.status === 'running' && Object.keys(last.steps).length === 0 ? unanswered + 1 : 0;
      if (unanswered === 3) view.note(UNANSWERED);
      view.show(last);
    }
  } finally {
    unlisten?.();
  }
  if (last) conclude(run.id, last, flags, config.registry);
}
