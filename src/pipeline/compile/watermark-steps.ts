/**
 * A watermark is kept in the destination, so each write that incremental reads feed gets a step that fetches it first.
 * Destinations can fall behind one another, so each gets its own copy of the steps on the way that an earlier one has.
 */

import { RUN_PARAMS, usesRunParams } from '../../core/param-values.ts';
import type { Problem } from '../../core/problems.ts';
import type { CompiledStep, StepInput, StepOptions } from '../compiled.ts';
import { downstream, reachable, sourcesOf, upstream } from '../graph.ts';
import { nameKeysOf, type StepType, type StepTypes } from '../step-types.ts';
import { templateNames } from '../templates.ts';
import { WATERMARK_INPUT } from '../watermark-input.ts';

function isIncremental(step: CompiledStep): boolean {
  return step.kind === 'read' && (step.options.incremental !== undefined || step.hints.watermarkName !== undefined);
}

/** Marks the reads that a stream follows: those that receive, and if nothing else is incremental, those that can follow. */
function markFollowed(steps: readonly CompiledStep[], registry: StepTypes): readonly CompiledStep[] {
  const explicit = steps.some((step) => isIncremental(step) || step.receives);
  const follows = ({ uses, receives }: CompiledStep): boolean =>
    receives || (registry.step(uses).stream === 'follows' && !explicit);
  return steps.map((step) => (follows(step) ? { ...step, hints: { watermarkName: step.name } } : step));
}

function checkStream(steps: readonly CompiledStep[], registry: StepTypes, problems: Problem[]): void {
  if (!steps.some(isIncremental)) {
    const followed = [...registry.steps].flatMap(([uses, { stream }]) => (stream ? uses : []));
    problems.push({ path: ['stream'], message: `A stream needs ${followed.join(', ')} or a read with "incremental".` });
  }
  for (const { name, uses, options, receives } of steps) {
    if (!receives || options.incremental === undefined) continue;
    const message = `A stream takes all that ${uses} receives once, as it is. Remove "incremental".`;
    problems.push({ path: ['steps', name, 'incremental'], message });
  }
}

function renamed(step: CompiledStep, rename: (name: string) => string): CompiledStep {
  const inputs = Object.entries(step.inputs).map(([name, input]): [string, StepInput] => [
    name,
    { ...input, step: rename(input.step) },
  ]);
  return { ...step, name: rename(step.name), inputs: Object.fromEntries(inputs) };
}

function systemOf({ uses }: CompiledStep): string {
  return uses.split('.')[0];
}

/** Each new destination has no watermark. Unless the reads move on with it, it would get the same rows again. */
function checkSteadyDestination(
  write: CompiledStep,
  type: StepType,
  reads: readonly CompiledStep[],
  problems: Problem[],
): void {
  if (reads.every(({ options }) => usesRunParams(options))) return;
  for (const key of type.destinationKeys ?? nameKeysOf(type)) {
    const param = templateNames(JSON.stringify(write.options[key] ?? '')).find((name) =>
      Object.hasOwn(RUN_PARAMS, name),
    );
    if (param === undefined) continue;
    const cause = `The watermark is kept in the destination, so each new {{${param}}} would load the same rows again`;
    problems.push({
      path: ['steps', write.name, key],
      message: `${cause}. Write to one destination, with $${param} as a column or partition.`,
    });
  }
}

export function addWatermarkSteps(
  written: readonly CompiledStep[],
  streaming: boolean,
  registry: StepTypes,
  problems: Problem[],
): CompiledStep[] {
  const steps = streaming ? markFollowed(written, registry) : written;
  const reads = steps.filter(isIncremental).map((step) => step.name);
  if (streaming) checkStream(steps, registry, problems);
  const after = downstream(steps, sourcesOf);
  const fed = reachable(reads, after);
  const before = upstream(steps, sourcesOf);
  const writes = steps.filter((step) => step.kind === 'write' && fed.has(step.name));
  const result = new Map(steps.map((step) => [step.name, step]));
  const claimed = new Set<string>();
  const feeds = new Map(reads.map((read) => [read, reachable([read], after)]));
  const writesFedBy = (read: string): CompiledStep[] => writes.filter(({ name }) => feeds.get(read)?.has(name));

  for (const write of writes) {
    const own = reads.filter((name) => feeds.get(name)?.has(write.name));
    const ownRows = reachable(own, after);
    // A check that the write waits for must see this destination's rows, also if it is on another branch.
    const checks = write.needs.filter((name) => result.get(name)?.kind === 'check');
    const way = new Set([...reachable([write.name, ...checks], before)].filter((name) => ownRows.has(name)));
    const shared = new Set([...way].filter((name) => claimed.has(name)));
    const rename = (name: string): string => (shared.has(name) ? `${name}@${write.name}` : name);
    const ownSteps = steps.filter((step) => own.includes(step.name));
    checkSteadyDestination(write, registry.step(write.uses), ownSteps, problems);
    const watermark = `${write.name}@watermark`;
    const target = ({ name, uses, options }: CompiledStep): StepOptions => ({ name, uses, options });
    const others = writesFedBy(own[0]).filter((other) => other !== write && systemOf(other) === systemOf(write));
    result.set(watermark, {
      name: watermark,
      uses: 'watermark',
      kind: 'watermark',
      options: { reads: own, write: target(write), others: others.map(target) },
      control: write.control,
      inputs: {},
      needs: ownSteps.flatMap((step) => step.needs),
      hints: {},
    });
    for (const step of steps.filter(({ name }) => way.has(name))) {
      const copy = renamed(
        step === write
          ? { ...step, needs: [...step.needs, ...checks.filter((name) => shared.has(name)).map(rename)] }
          : step,
        rename,
      );
      const inputs = { ...copy.inputs, [WATERMARK_INPUT]: { step: watermark } };
      const hints = { watermarkName: step.name, readers: writesFedBy(step.name).length };
      result.set(
        copy.name,
        own.includes(step.name) ? { ...copy, inputs, hints } : step === write ? { ...copy, inputs } : copy,
      );
      claimed.add(copy.name);
    }
  }
  for (const name of reads.filter((read) => !claimed.has(read))) {
    const message = 'Its watermark is kept in the destination, so a write must take its rows.';
    problems.push({ path: ['steps', name], message });
  }
  return [...result.values()];
}
