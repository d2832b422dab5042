import type { CompiledStep } from './compiled.ts';
import { downstream, reachable, sourcesOf } from './graph.ts';

/** The input of an incremental read, and of its write, that holds the destination's watermark. No step has this name. */
export const WATERMARK_INPUT = '@watermark';

/** Tells each incremental write whether its rows can change while its incremental reads find nothing. */
export function markPlainSources(steps: readonly CompiledStep[]): CompiledStep[] {
  const fed = reachable(
    steps.flatMap((step) => (step.kind !== 'watermark' && sourcesOf(step).length === 0 ? step.name : [])),
    downstream(steps, sourcesOf),
  );
  return steps.map((step) =>
    step.kind === 'write' && step.inputs[WATERMARK_INPUT] && fed.has(step.name)
      ? { ...step, hints: { ...step.hints, alsoPlain: true } }
      : step,
  );
}
