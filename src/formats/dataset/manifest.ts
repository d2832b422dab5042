import { z } from 'zod';
import { LadingError } from '../../core/errors.ts';
import {
  containsType,
  FITS_BOTH,
  isTime,
  joinFits,
  type TimeFit,
  type TimeUnits,
  unitOf,
} from '../../data/time/time-units.ts';
import { formatType, parseType } from '../../data/types/type-text.ts';
import type { DataType, Schema } from '../../data/types/types.ts';
import { isNotFound, NOT_FOUND, readText, type Store, type StoreOptions } from '../../storage/store.ts';

const VERSION = 1;

export type PartFormat = 'arrow' | 'parquet';

export interface Part {
  /** Relative to the store that it was written to. */
  readonly path: string;
  readonly format: PartFormat;
  readonly rows: number;
  readonly bytes: number;
  readonly crc32: number;
  /** For each column with times in it: the units that hold all of them in this part. */
  readonly times: Readonly<Record<string, TimeFit>>;
}

export interface Manifest {
  readonly version: typeof VERSION;
  readonly schema: Schema;
  /** In the order of their rows. */
  readonly parts: readonly Part[];
  readonly rows: number;
}

function isType(value: unknown): boolean {
  try {
    return parseType(formatType(value as DataType)).kind === (value as DataType).kind;
  } catch {
    return false;
  }
}

const count = z.int().nonnegative();
const stored = z.object({
  version: z.literal(VERSION),
  schema: z.array(z.object({ name: z.string(), type: z.custom<DataType>(isType) })),
  parts: z.array(
    z.object({
      path: z.string().refine((path) => path !== '' && !path.split(/[\\/]/).includes('..')),
      format: z.enum(['arrow', 'parquet']),
      rows: count,
      bytes: count,
      crc32: count,
      times: z.record(z.string(), z.object({ micros: z.boolean(), nanos: z.boolean() })),
    }),
  ),
  rows: count,
});

function rowsIn(parts: readonly Part[]): number {
  return parts.reduce((sum, part) => sum + part.rows, 0);
}

/** Explains a staged file that is not there, and passes other errors on. */
export function missingFromStaging(address: string, error: unknown): unknown {
  if (!isNotFound(error)) return error;
  const message =
    `The staged file ${address} is missing. It was removed, or this worker does not see the staging of the worker ` +
    'that wrote it. Give all workers one shared "staging" address, and run the pipeline again.';
  return new LadingError('Permanent', message, { cause: error, code: NOT_FOUND });
}

export function damagedInStaging(address: string, cause: string): LadingError {
  return new LadingError('BadData', `The staged file ${address} is damaged: ${cause}. Run the pipeline again.`);
}

export async function writeManifest(
  store: Store,
  path: string,
  schema: Schema,
  parts: readonly Part[],
  options?: StoreOptions,
): Promise<Manifest> {
  const manifest: Manifest = { version: VERSION, schema, parts, rows: rowsIn(parts) };
  await store.write(path, JSON.stringify(manifest), options);
  return manifest;
}

export async function readManifest(store: Store, path: string, options?: StoreOptions): Promise<Manifest> {
  const address = store.address(path);
  const text = await readText(store, path, options).catch((error) => {
    throw missingFromStaging(address, error);
  });
  let manifest: Manifest;
  try {
    manifest = JSON.parse(text);
  } catch {
    throw damagedInStaging(address, 'it is not JSON');
  }
  if (manifest?.version > VERSION) {
    throw new LadingError('Transient', `A newer version of Lading wrote the dataset ${address}. Upgrade this worker.`);
  }
  if (!stored.safeParse(manifest).success) throw damagedInStaging(address, 'it is not the manifest of a dataset');
  if (manifest.rows !== rowsIn(manifest.parts)) throw damagedInStaging(address, 'its parts do not add up to its rows');
  return manifest;
}

export function fitIn(part: Part, column: string): TimeFit {
  return Object.hasOwn(part.times, column) ? part.times[column] : FITS_BOTH;
}

/** For each column with times in it at any depth, the unit that holds all of them exactly. */
export function timeUnitsOf({ schema, parts }: Pick<Manifest, 'schema' | 'parts'>): TimeUnits {
  const timed = schema.filter(({ type }) => containsType(type, isTime));
  const fitOf = (name: string): TimeFit => parts.reduce((fit, part) => joinFits(fit, fitIn(part, name)), FITS_BOTH);
  return Object.fromEntries(timed.map(({ name }) => [name, unitOf(fitOf(name))]));
}
