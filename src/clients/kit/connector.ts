import type { z } from 'zod';
import type { Admin, Command, Sink, Source } from './contract.ts';
import type { QueryEngine } from './query-engine.ts';

/**
 * One value of `uses`. `options` is a strict object of the step's own keys: the keys of every step, read or write are
 * added around it, but for `mode`, whose default differs. `load` imports the code, so that it costs nothing until used.
 */
export type StepDefinition<Options extends z.ZodObject = z.ZodObject> = {
  readonly description: string;
  readonly options: Options;
} & (
  | { readonly kind: 'read'; load(): Promise<Source> }
  | { readonly kind: 'write'; load(): Promise<Sink> }
  | { readonly kind: 'command'; load(): Promise<Command> }
);

export interface ConnectionDefinition {
  /** The `type` of such a connection in lading.yaml. */
  readonly type: string;
  /** A strict object of its other keys. Mark each secret with `.meta({ secret: true })`, and each local path with `.meta({ path: true })`. */
  readonly options: z.ZodObject;
  load(): Promise<Admin>;
  /** Present if a `sql` step may name such a connection as its `engine`. */
  loadEngine?(): Promise<QueryEngine>;
}

/** A connector's `definition.ts` exports one, `as const satisfies Connector`, and imports nothing heavy. */
export interface Connector {
  /** Steps with a `connection` key take a connection of this type. */
  readonly connection?: ConnectionDefinition;
  readonly steps: Readonly<Record<string, StepDefinition>>;
}
