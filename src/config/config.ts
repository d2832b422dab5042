import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { z } from 'zod';
import { noting } from '../core/noting.ts';
import { type Problem, parseInto, problemsError } from '../core/problems.ts';
import { absoluteAddress } from '../engine/context.ts';
import type { Confinement, Connection, Settings } from '../engine/settings.ts';
import { type Document, readDocument } from '../pipeline/compile/document.ts';
import { Marks } from './marks.ts';
import { configKeys, configOutline, connectionSchema } from './schema.ts';
import { fillVariables } from './variables.ts';

type Outline = z.output<typeof configOutline>;

export interface Config extends Settings, Pick<Outline, 'temporal' | 'worker'> {
  /** Undefined if there is no file. */
  readonly file?: string | undefined;
  readonly tasks?: string | undefined;
  /** What a standing worker takes as its `confinement`. */
  readonly standing: Confinement;
}

const NAMES = ['lading.yaml', 'lading.yml'];

async function readConnections(
  written: NonNullable<Outline['connections']>,
  unset: readonly Problem[],
  { locate }: Document,
  marks: Marks,
  problems: Problem[],
): Promise<Record<string, Connection>> {
  const connections: Record<string, Connection> = {};
  for (const [name, value] of Object.entries(written)) {
    const at = ['connections', name];
    const missing = unset.filter(({ path }) => path[1] === name);
    if (missing.length > 0) {
      connections[name] = {
        type: value.type,
        options: undefined,
        maxConcurrency: 1,
        fault: problemsError(missing, locate).message,
      };
      continue;
    }
    const schema = await noting(problems, [...at, 'type'], () => connectionSchema(value.type));
    const parsed = schema && parseInto(problems, schema, value, at);
    if (!schema || !parsed) continue;
    const { type: _, maxConcurrency, ...options } = marks.apply([schema], parsed) as Record<string, unknown>;
    connections[name] = { type: value.type, options, maxConcurrency: maxConcurrency as number };
  }
  return connections;
}

/** Reads `file`, or else `LADING_CONFIG`, or else the folder's lading.yaml if there is one. Throws `Invalid`. */
export async function loadConfig(given?: string, folder = process.cwd()): Promise<Config> {
  const named = given ?? (process.env.LADING_CONFIG || undefined);
  const file = named
    ? resolve(folder, named)
    : NAMES.map((name) => join(folder, name)).find((path) => existsSync(path));
  const document = file ? await readDocument(file) : { value: {}, locate: () => '' };
  const [problems, unset]: Problem[][] = [[], []];
  const filled = fillVariables(document.value ?? {}, [], unset);
  problems.push(...unset.filter(({ path }) => path[0] !== 'connections'));
  const outline = problems.length > 0 ? undefined : parseInto(problems, configOutline, filled);
  const home = file ? dirname(file) : folder;
  const marks = new Marks(home);
  const connections = outline && (await readConnections(outline.connections ?? {}, unset, document, marks, problems));
  if (!outline || !connections || problems.length > 0) throw problemsError(problems, document.locate);

  const place = (address: string): string => absoluteAddress(home, marks.apply([], address) as string);
  const staging = outline.staging === undefined ? join(folder, '.lading', 'staging') : place(outline.staging);
  const [temp, tasks] = [outline.temp, outline.tasks].map((path) => (path === undefined ? undefined : place(path)));
  const storage = marks.apply([configKeys.storage], outline.storage) as Settings['storage'];
  const hidden = [
    ...marks.paths,
    join(folder, '.lading'),
    file,
    tasks,
    temp,
    ...['runs', 'spools'].map((name) => beneath(staging, name)),
  ];
  return {
    file,
    baseDir: folder,
    staging,
    temp,
    tasks,
    storage,
    connections,
    sql: { memoryLimitBytes: outline.sql.memoryLimit, threads: outline.sql.threads },
    temporal: outline.temporal,
    worker: outline.worker,
    standing: {
      roots: outline.roots?.map(place) ?? [folder, home].filter(isOwnFolder),
      hidden: hidden.filter((path) => path !== undefined),
    },
    secrets: marks.secrets,
  };
}

/** A service or container often starts in `/`, and the whole disk must not become a root unasked. */
function isOwnFolder(folder: string): boolean {
  return dirname(folder) !== folder;
}

/** A name under an address, which may end in a SAS. */
function beneath(address: string, name: string): string {
  return address.replace(/\/?(\?[^/]*sig=.*)?$/, `/${name}$1`);
}

export function connectionTypesOf({ connections }: Config): Record<string, string> {
  return Object.fromEntries(Object.entries(connections).map(([name, { type }]) => [name, type]));
}
