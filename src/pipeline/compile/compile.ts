import { z } from 'zod';
import { toMs } from '../../core/duration.ts';
import { LadingError } from '../../core/errors.ts';
import { noting } from '../../core/noting.ts';
import type { ParamInput } from '../../core/param-values.ts';
import { type Path, type Problem, parseInto, problemsError } from '../../core/problems.ts';
import type { CompiledPipeline, CompiledStep } from '../compiled.ts';
import { sortSteps } from '../graph.ts';
import { MAX_PIPELINE_BYTES, MAX_STEPS, pipelineKeys, stepName } from '../pipeline-schema.ts';
import { checkSchedule } from '../schedule/ticks.ts';
import type { StepTypes } from '../step-types.ts';
import { plainParams, resolveParams } from './compile-params.ts';
import { compileStep, type StepScope } from './compile-step.ts';
import { addHints } from './hints.ts';
import { holdWritesForChecks } from './hold-writes.ts';
import { addWatermarkSteps } from './watermark-steps.ts';

export interface CompileOptions {
  readonly registry: StepTypes;
  readonly baseDir: string;
  /** Values in place of the defaults. */
  readonly params?: Readonly<Record<string, ParamInput>> | undefined;
  /** Check only, so a parameter with no default need not be given. */
  readonly checkOnly?: boolean | undefined;
  /** The type of each connection, by name. If given, the steps' connections are checked. */
  readonly connections?: Readonly<Record<string, string>> | undefined;
  readonly locate?: ((path: Path) => string) | undefined;
}

const outline = z.strictObject({
  ...pipelineKeys,
  steps: z
    .record(stepName, z.unknown())
    .refine((steps) => Object.keys(steps).length > 0, 'A pipeline needs at least one step'),
});

/** The pipeline as the JSON that it will travel as, if it is within the limits. */
function withinLimits(value: unknown, problems: Problem[]): unknown {
  const plain = plainParams(value, problems);
  const text = JSON.stringify(plain ?? null, (_, member) => (typeof member === 'bigint' ? String(member) : member));
  const steps = Object.keys((plain as { steps?: object } | null)?.steps ?? {}).length;
  if (steps > MAX_STEPS) {
    problems.push({ path: ['steps'], message: `It has ${steps} steps, and the limit is 1,000. Split the pipeline.` });
  } else if (Buffer.byteLength(text) > MAX_PIPELINE_BYTES) {
    problems.push({ path: [], message: 'The pipeline is over 1 MB, with its aliases expanded. Split it.' });
  }
  return JSON.parse(text);
}

function inOrder(steps: readonly CompiledStep[], problems: Problem[]): CompiledStep[] {
  const order = sortSteps(steps);
  if ('sorted' in order) return order.sorted;
  const message = `These steps wait for each other in a cycle: ${order.cycle.join(' -> ')}. Remove one link.`;
  problems.push({ path: ['steps', order.cycle[0]], message });
  return [];
}

/** Checks all of a pipeline that can be checked with no connection, and finds its edges. Throws `Invalid`. */
export async function compilePipeline(value: unknown, options: CompileOptions): Promise<CompiledPipeline> {
  const problems: Problem[] = [];
  const checked = <T>(result: T | undefined): T => {
    if (problems.length > 0 || result === undefined) throw problemsError(problems, options.locate);
    return result;
  };
  const pipeline = checked(parseInto(problems, outline, checked(withinLimits(value, problems))));
  const { name, description, schedule, stream } = pipeline;
  if (schedule) await noting(problems, ['schedule', schedule.cron ? 'cron' : 'every'], () => checkSchedule(schedule));

  const scope: StepScope = { ...options, steps: pipeline.steps, problems, paramUses: [] };
  const written: CompiledStep[] = [];
  for (const step of Object.keys(pipeline.steps)) {
    const compiled = await compileStep(step, scope);
    if (compiled) written.push(compiled);
  }
  const params = checked(await resolveParams(pipeline.params, scope.paramUses, checked(options), problems));
  const sorted = checked(inOrder(written, problems));
  const whole = checked(
    addWatermarkSteps(holdWritesForChecks(sorted), stream !== undefined, options.registry, problems),
  );
  // Again, since a check may now have a copy for each destination.
  const steps = await addHints(checked(inOrder(holdWritesForChecks(whole), problems)));

  const streaming = stream && { everyMs: toMs(stream.every), batches: stream.batches };
  const compiled = {
    version: 1,
    name,
    description,
    baseDir: options.baseDir,
    params,
    schedule,
    stream: streaming,
    steps,
  } as const;
  if (Buffer.byteLength(JSON.stringify(compiled)) > 1.5 * MAX_PIPELINE_BYTES) {
    throw new LadingError('Invalid', 'With its parameters and edges, the pipeline is over 1 MB. Split it.');
  }
  return compiled;
}
