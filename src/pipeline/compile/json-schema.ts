import { z } from 'zod';
import { pipelineKeys, stepName } from '../pipeline-schema.ts';
import { type StepTypes, stepSchema } from '../step-types.ts';

export function toJsonSchema(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  return z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' });
}

/** The JSON Schema of a pipeline file, for editors. */
export function pipelineJsonSchema(registry: StepTypes): z.core.JSONSchema.BaseSchema {
  const steps = z.record(stepName, z.union([...registry.steps].map(([uses, type]) => stepSchema(uses, type))));
  return toJsonSchema(z.strictObject({ ...pipelineKeys, steps }).meta({ title: 'Lading pipeline' }));
}
