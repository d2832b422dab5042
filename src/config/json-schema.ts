import { z } from 'zod';
import type { Registry } from '../clients/kit/registry.ts';
import { toJsonSchema } from '../pipeline/compile/json-schema.ts';
import { configKeys, connectionSchema } from './schema.ts';

/** The JSON Schema of lading.yaml, for editors. */
export function configJsonSchema(registry: Registry): z.core.JSONSchema.BaseSchema {
  const connections = z.record(z.string(), z.union([...registry.connections.values()].map(connectionSchema))).nullish();
  return toJsonSchema(z.strictObject({ ...configKeys, connections }).meta({ title: 'Lading configuration' }));
}
