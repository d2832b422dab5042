import { z } from 'zod';
import { stepSchema, stepTypes } from '../../clients/kit/step-types.ts';
import { pipelineKeys, stepName } from '../pipeline-schema.ts';

export function toJsonSchema(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  return z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' });
}

/** The JSON Schema of a pipeline file, for editors. */
export function pipelineJsonSchema(): z.core.JSONSchema.BaseSchema {
  const steps = z.record(stepName, z.union([...stepTypes.keys()].map(stepSchema)));
  return toJsonSchema(z.strictObject({ ...pipelineKeys, steps }).meta({ title: 'Lading pipeline' }));
}
