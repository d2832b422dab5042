/** The values of `uses`: the connectors' steps and the built-in ones, each with all of its keys. */
import { z } from 'zod';
import { LadingError } from '../../core/errors.ts';
import { suggest } from '../../core/nearest.ts';
import { BUILT_IN_STEPS, controlKeys, readKeys, writeKeys } from '../../pipeline/step-schema.ts';
import { connectors } from '../built-in.ts';
import type { Connector, StepDefinition } from './connector.ts';

export type StepType = (StepDefinition | (typeof BUILT_IN_STEPS)[keyof typeof BUILT_IN_STEPS]) & {
  /** The `type` of the connection that it takes. */
  readonly connectionType?: string | undefined;
};

export const stepTypes: ReadonlyMap<string, StepType> = new Map<string, StepType>([
  ...(connectors as readonly Connector[]).flatMap(({ steps, connection }) =>
    Object.entries(steps).map(([uses, step]): [string, StepType] => [
      uses,
      { ...step, connectionType: connection?.type },
    ]),
  ),
  ...Object.entries(BUILT_IN_STEPS),
]);

export function getStepType(uses: string): StepType {
  const type = stepTypes.get(uses);
  if (type) return type;
  throw new LadingError('Invalid', `There is no step type "${uses}". ${suggest(uses, stepTypes.keys())}`);
}

/** The keys that the step has from its kind. */
export function kindKeys({ kind }: StepType): z.ZodRawShape {
  return kind === 'read' ? readKeys : kind === 'write' ? writeKeys : {};
}

const schemas = new Map<string, z.ZodObject>();

/** The schema of a whole step as a pipeline has it. */
export function stepSchema(uses: string): z.ZodObject {
  let schema = schemas.get(uses);
  if (!schema) {
    const type = getStepType(uses);
    const added = { uses: z.literal(uses).describe(type.description), ...kindKeys(type), ...controlKeys };
    schema = (type.options as z.ZodObject).safeExtend(added as never);
    schemas.set(uses, schema);
  }
  return schema;
}
