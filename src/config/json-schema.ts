import { z } from 'zod';
import { connectionTypes } from '../clients/kit/connection-types.ts';
import { toJsonSchema } from '../pipeline/compile/json-schema.ts';
import { configKeys, connectionSchema } from './schema.ts';

/** The JSON Schema of lading.yaml, for editors. */
export function configJsonSchema(): z.core.JSONSchema.BaseSchema {
  const connections = z.record(z.string(), z.union([...connectionTypes.keys()].map(connectionSchema))).nullish();
  return toJsonSchema(z.strictObject({ ...configKeys, connections }).meta({ title: 'Lading configuration' }));
}
