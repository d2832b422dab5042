/** Shows a run as it goes: bars on a terminal, and plain lines in a log. */
import type { RunProgress } from '../api/run-handle.ts';
import { formatDuration, plural } from '../core/format.ts';
import type { StepReport } from '../pipeline/report.ts';
import { columns, printable, say } from './output.ts';

export interface ProgressView {
  show(progress: RunProgress): void;
  /** Prints a line that stays. */
  note(text: string): void;
}

const BAR_WIDTH = 20;
const MOST_BARS = 20;
const LOG_EVERY_MS = 10_000;
const MARKS = { pending: '·', running: '›', completed: '✓', failed: '✗', cancelled: '✗', skipped: '-' } as const;
const OUTCOMES = { committed: 'already committed', ignored: 'ignored, as the destination exists' } as const;

export function elapsedOf({ startedAtMs, endedAtMs }: StepReport): string {
  return startedAtMs === undefined ? '' : formatDuration(Math.max(0, (endedAtMs ?? Date.now()) - startedAtMs));
}

function factsOf(step: StepReport): string {
  const { status, rows, splits, outcome } = step;
  if (outcome) return OUTCOMES[outcome];
  if (status !== 'running' && status !== 'completed') return '';
  const counted = status === 'running' && splits ? `${splits.done} of ${plural(splits.total, 'split')}` : '';
  return [status === 'completed' || rows > 0 ? plural(rows, 'row') : '', counted].filter(Boolean).join(', ');
}

function barOf({ status, splits }: StepReport): string {
  if (status === 'running' && !splits?.done) {
    const at = Math.floor(Date.now() / 250) % (BAR_WIDTH - 2);
    return `${'░'.repeat(at)}▓▓▓`.padEnd(BAR_WIDTH, '░');
  }
  const done = status === 'completed' ? 1 : splits ? splits.done / Math.max(1, splits.total) : 0;
  return '█'.repeat(Math.floor(done * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
}

function ownSteps({ steps }: RunProgress): [string, StepReport][] {
  return Object.entries(steps).filter(([, { uses, status }]) => uses !== 'watermark' || status === 'failed');
}

/** A function that gives each warning and retry the first time that it is seen. */
function newsTeller(): (progress: RunProgress) => string[] {
  const told = new Set<string>();
  return ({ steps, retrying = {} }) => {
    const warnings = Object.entries(steps).flatMap(([name, step]) =>
      (step.warnings ?? []).map((text) => `${name}: warning: ${text}`),
    );
    const retries = Object.entries(retrying).map(
      ([name, { attempt, error }]) => `${name}: attempt ${attempt}, after: ${error}`,
    );
    return [...warnings, ...retries].filter((line) => !told.has(line) && told.add(line));
  };
}

function logView(): ProgressView {
  const news = newsTeller();
  const last = new Map<string, { status: string; facts: string; atMs: number }>();
  return {
    note: say,
    show(progress): void {
      news(progress).forEach((line) => void say(line));
      for (const [name, step] of ownSteps(progress)) {
        const [{ status }, facts, before] = [step, factsOf(step), last.get(name)];
        const isDue = progress.status !== 'running' || Date.now() - (before?.atMs ?? 0) >= LOG_EVERY_MS;
        if (status === 'pending' || (status === before?.status && (facts === before.facts || !isDue))) continue;
        last.set(name, { status, facts, atMs: Date.now() });
        say(
          `${name}: ${[status, facts, progress.batches === undefined && elapsedOf(step)].filter(Boolean).join(', ')}`,
        );
      }
    },
  };
}

async function terminalView(): Promise<ProgressView> {
  const draw = (await import('log-update')).createLogUpdate(process.stderr, { showCursor: true });
  const news = newsTeller();
  const note = (text: string): void => {
    draw.clear();
    say(text);
  };
  return {
    note,
    show(progress): void {
      news(progress).forEach(note);
      const all = ownSteps(progress);
      const shown =
        all.length <= MOST_BARS ? all : all.filter(([, { status }]) => status === 'running' || status === 'failed');
      const rows = shown
        .slice(0, MOST_BARS)
        .map(([name, step]) => [MARKS[step.status], name, step.uses, barOf(step), factsOf(step), elapsedOf(step)]);
      const done = all.filter(([, { status }]) => status === 'completed').length;
      const footer =
        progress.batches !== undefined
          ? plural(progress.batches, 'batch', 'batches')
          : shown !== all && `${done} of ${all.length} steps done`;
      draw(printable([columns(rows), footer].filter(Boolean).join('\n')));
      if (progress.status !== 'running') draw.done();
    },
  };
}

export async function progressView(): Promise<ProgressView> {
  return process.stderr.isTTY && process.env.TERM !== 'dumb' && !process.env.CI ? terminalView() : logView();
}
