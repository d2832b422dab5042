import type { CompiledStep } from '../compiled.ts';
import { dependenciesOf, reachable, upstream } from '../graph.ts';

function canFail({ kind, options }: CompiledStep): boolean {
  return (
    kind === 'check' &&
    (options.rules as readonly { onFail?: string }[]).some(({ onFail = 'fail' }) => onFail === 'fail')
  );
}

/**
 * Makes each write wait for the checks that can fail the run, also those on another branch, so that a failed check
 * comes before any write. A check that itself waits for a write, as an audit does, holds nothing back.
 */
export function holdWritesForChecks(steps: readonly CompiledStep[]): readonly CompiledStep[] {
  const before = upstream(steps, dependenciesOf);
  const writes = new Set(steps.filter((step) => step.kind === 'write').map((step) => step.name));
  const gates = steps
    .filter((step) => canFail(step) && ![...reachable([step.name], before)].some((name) => writes.has(name)))
    .map((step) => step.name);
  if (gates.length === 0) return steps;
  return steps.map((step) =>
    writes.has(step.name) ? { ...step, needs: [...new Set([...step.needs, ...gates])] } : step,
  );
}
