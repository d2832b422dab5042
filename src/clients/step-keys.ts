/** The types of a pipeline in TypeScript. They come from the schemas, so they cannot drift from what is checked. */
import type { z } from 'zod';
import type { ParamInput } from '../core/param-values.ts';
import type { pipelineKeys } from '../pipeline/pipeline-schema.ts';
import type { BUILT_IN_STEPS, controlKeys, readKeys, writeKeys } from '../pipeline/step-schema.ts';
import type { BUILT_IN } from './built-in.ts';

type Intersect<U> = (U extends unknown ? (value: U) => void : never) extends (value: infer I) => void ? I : never;

/**
 * The plugins whose steps have types. A plugin adds itself.
 *
 * @example
 * declare module 'lading/connector' {
 *   interface Plugins {
 *     postgres: typeof postgres;
 *   }
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: plugins add to it
export interface Plugins {}

type StepsOf<C> = C extends { readonly steps: infer Steps } ? Steps : never;
type Definitions = Intersect<StepsOf<(typeof BUILT_IN)[number] | Plugins[keyof Plugins]>> & typeof BUILT_IN_STEPS;
type Input<Shape extends z.ZodRawShape> = z.input<z.ZodObject<Shape>>;

/** A value of `uses`. */
export type Uses = keyof Definitions;

export type KindOf<U extends Uses> = Definitions[U]['kind'];

/** The keys of a step, but for `uses` and `needs`. */
export type StepKeys<U extends Uses> = z.input<Definitions[U]['options']> &
  Omit<Input<typeof controlKeys>, 'needs'> &
  (Definitions[U]['kind'] extends 'read' ? Input<typeof readKeys> : unknown) &
  (Definitions[U]['kind'] extends 'write' ? Input<typeof writeKeys> : unknown);

export type Step = { [U in Uses]: { uses: U; needs?: string | string[] } & StepKeys<U> }[Uses];

export type Pipeline = Omit<Input<typeof pipelineKeys>, 'params'> & {
  params?: Readonly<Record<string, ParamInput>>;
  steps: Readonly<Record<string, Step>>;
};

/** Types a pipeline written in TypeScript. It is checked in full when it is validated or run. */
export function definePipeline(pipeline: Pipeline): Pipeline {
  return pipeline;
}
