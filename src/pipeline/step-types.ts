/** What the compiler and the engine know of a value of `uses`. They know no connector by its name. */
import { z } from 'zod';
import { type SaveMode, saveMode } from '../core/fields.ts';
import type { StepKind } from './compiled.ts';
import { controlKeys, readKeys, writeKeys } from './step-schema.ts';

/** What a step's own keys are for. Lading fills `{{name}}` in every key that is not listed as raw or as a path. */
export interface KeyRoles {
  /** Keys that hold code. The connector binds parameters in them itself, with its own quoting. */
  readonly rawKeys?: readonly string[];
  /** Keys that name a place, such as a table. A template that would stay unfilled in one is an error. */
  readonly nameKeys?: readonly string[];
  /** Keys that hold a path for `openUserPath`. The connector fills them itself, with `fillPath`. */
  readonly pathKeys?: readonly string[];
}

export interface ReadTraits {
  /**
   * How a stream finds what is new with no `incremental` key. `follows`: by the source's `follow`, unless another read
   * is incremental. `receives`: the source cannot replay, so its `receive` runs beside the stream, and it is always followed.
   */
  readonly stream?: 'follows' | 'receives';
  /** The keys that name a sender. Streams whose parameters fill them differently each have their own spool. */
  readonly senderKeys?: readonly string[];
}

export interface WriteTraits {
  /** It replaces rows by key, so writing the same rows again changes nothing. */
  readonly merges?: boolean;
  /** The keys that name the destination. Default: `connection`, `nameKeys` and `pathKeys`. */
  readonly destinationKeys?: readonly string[];
}

export interface StepType extends KeyRoles, ReadTraits, WriteTraits {
  readonly kind: Exclude<StepKind, 'watermark'>;
  readonly description: string;
  readonly options: z.ZodObject;
  /** The `type` of the connection that it takes. */
  readonly connectionType?: string | undefined;
}

/** What a query refers to, found with no connection. */
export interface QueryNames {
  /** The tables that it names with no database. Those that are not steps are the engine's own. */
  readonly tables: readonly string[];
  readonly params: readonly string[];
}

/** The part of the registry that the compiler uses. */
export interface StepTypes {
  /** By the value of `uses`. */
  readonly steps: ReadonlyMap<string, StepType>;
  /** Throws `Invalid`, with the nearest name, if there is none. */
  step(uses: string): StepType;
  /** The types of connection that a `sql` step may name as its `engine`. */
  readonly engineTypes: readonly string[];
  loadEngine(type: string): Promise<{ inspect(query: string): QueryNames }>;
}

/** The keys that the step has from its kind. */
export function kindKeys({ kind }: Pick<StepType, 'kind'>): z.ZodRawShape {
  return kind === 'read' ? readKeys : kind === 'write' ? writeKeys : {};
}

export function nameKeysOf({ nameKeys = [], pathKeys = [] }: KeyRoles): string[] {
  return ['connection', ...nameKeys, ...pathKeys];
}

/** DuckDB binds the parameters of a read's `where`. */
export function rawKeysOf({ kind, rawKeys = [], pathKeys = [] }: StepType): string[] {
  return [...(kind === 'read' ? ['where'] : []), ...rawKeys, ...pathKeys];
}

/** A write declares its modes by its `mode` key. These are the ones that the key takes. */
export function modesOf({ options }: Pick<StepType, 'options'>): SaveMode[] {
  return saveMode.options.filter((mode) => options.shape.mode?.safeParse(mode).success);
}

/** The mode of a write that has these keys, its default included. Undefined for a step that has no modes. */
export function modeOf({ kind, options }: StepType, { mode }: { readonly mode?: unknown }): SaveMode | undefined {
  return kind === 'write' ? saveMode.safeParse(options.shape.mode?.safeParse(mode).data).data : undefined;
}

const schemas = new WeakMap<StepType, z.ZodObject>();

/** The schema of a whole step as a pipeline has it. */
export function stepSchema(uses: string, type: StepType): z.ZodObject {
  const added = { uses: z.literal(uses).describe(type.description), ...kindKeys(type), ...controlKeys };
  const schema = schemas.get(type) ?? type.options.safeExtend(added as never);
  schemas.set(type, schema);
  return schema;
}
