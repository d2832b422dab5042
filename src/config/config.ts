import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { z } from 'zod';
import type { Registry } from '../clients/kit/registry.ts';
import { findNonJson } from '../core/json.ts';
import { noting } from '../core/noting.ts';
import { type Problem, parseInto, problemsError } from '../core/problems.ts';
import { absoluteAddress } from '../engine/context.ts';
import type { Connection, Settings } from '../engine/settings.ts';
import { type Document, readDocument } from '../pipeline/compile/document.ts';
import type { Confinement } from '../storage/confined-store.ts';
import { Marks } from './marks.ts';
import { findPlugins, loadRegistry, type PluginModule } from './plugins.ts';
import { configKeys, configOutline, connectionSchema } from './schema.ts';
import { fillVariables } from './variables.ts';

type Outline = z.output<typeof configOutline>;

export interface Config extends Settings, Pick<Outline, 'temporal' | 'worker'> {
  /** Undefined if there is no file. */
  readonly file?: string | undefined;
  readonly tasks?: string | undefined;
  readonly plugins: readonly PluginModule[];
  /** The built-in connectors, and those of `plugins`. */
  readonly registry: Registry;
  /** What a standing worker takes as its `confinement`. */
  readonly standing: Confinement;
}

const NAMES = ['lading.yaml', 'lading.yml'];
const KEEP_JSON = "A connection's keys must stay JSON, so convert it in the plugin's code.";

async function readConnections(
  written: NonNullable<Outline['connections']>,
  unset: readonly Problem[],
  { locate }: Document,
  registry: Registry,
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
    const schema = await noting(problems, [...at, 'type'], () => connectionSchema(registry.connection(value.type)));
    const parsed = schema && parseInto(problems, schema, value, at);
    if (!schema || !parsed) continue;
    // Connections are copied into each thread, so a plugin's schema cannot make a URL or a Date of a key.
    const odd = findNonJson(parsed, at);
    if (odd) problems.push({ path: odd.path, message: `Its plugin's schema makes ${odd.what} of it. ${KEEP_JSON}` });
    const { type: _, maxConcurrency, ...options } = marks.apply([schema], parsed) as Record<string, unknown>;
    connections[name] = { type: value.type, options, maxConcurrency: maxConcurrency as number };
  }
  return connections;
}

/** `given`, or else `LADING_CONFIG`, or else the folder's lading.yaml if there is one. */
function findFile(given: string | undefined, folder: string): string | undefined {
  const named = given ?? (process.env.LADING_CONFIG || undefined);
  return named ? resolve(folder, named) : NAMES.map((name) => join(folder, name)).find((path) => existsSync(path));
}

/** The connectors alone, for where the rest of the configuration cannot be read, as without its variables. */
export async function loadConnectors(given?: string): Promise<Registry> {
  const file = findFile(given, process.cwd());
  const document = file === undefined ? undefined : await readDocument(file).catch(() => undefined);
  if (file === undefined || !document) return loadRegistry([]);
  const problems: Problem[] = [];
  const written = fillVariables((document.value as { plugins?: unknown } | null)?.plugins, ['plugins'], problems);
  const names = parseInto(problems, configKeys.plugins, written, ['plugins']);
  if (problems.length > 0) throw problemsError(problems, document.locate);
  return loadRegistry(await findPlugins(names, dirname(file), document.locate));
}

/** Reads the configuration, and loads its plugins. Throws `Invalid`. */
export async function loadConfig(given?: string, folder = process.cwd()): Promise<Config> {
  const file = findFile(given, folder);
  const document = file ? await readDocument(file) : { value: {}, locate: () => '' };
  const [problems, unset]: Problem[][] = [[], []];
  const filled = fillVariables(document.value ?? {}, [], unset);
  problems.push(...unset.filter(({ path }) => path[0] !== 'connections'));
  const outline = problems.length > 0 ? undefined : parseInto(problems, configOutline, filled);
  if (!outline) throw problemsError(problems, document.locate);
  const home = file ? dirname(file) : folder;
  const plugins = await findPlugins(outline.plugins, home, document.locate);
  const registry = await loadRegistry(plugins);
  const marks = new Marks(home);
  const connections = await readConnections(outline.connections ?? {}, unset, document, registry, marks, problems);
  if (problems.length > 0) throw problemsError(problems, document.locate);

  const place = (address: string): string => absoluteAddress(home, marks.apply([], address) as string);
  const staging = outline.staging === undefined ? join(folder, '.lading', 'staging') : place(outline.staging);
  const [temp, tasks] = [outline.temp, outline.tasks].map((path) => (path === undefined ? undefined : place(path)));
  const storage = marks.apply([configKeys.storage], outline.storage) as Settings['storage'];
  const hidden = [
    ...marks.paths,
    join(folder, '.lading'),
    file,
    tasks,
    ...plugins.map(({ path }) => path),
    temp,
    ...['runs', 'spools'].map((name) => beneath(staging, name)),
  ];
  return {
    file,
    baseDir: folder,
    staging,
    temp,
    tasks,
    plugins,
    registry,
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

/** What the compiler checks a pipeline against. */
export function compileScopeOf({ connections, registry }: Config): {
  registry: Registry;
  connections: Record<string, string>;
} {
  const types = Object.entries(connections).map(([name, { type }]) => [name, type]);
  return { registry, connections: Object.fromEntries(types) };
}

/** The part of it that steps use, as plain JSON. */
export function settingsOf({ baseDir, staging, temp, storage, connections, sql, secrets }: Config): Settings {
  return { baseDir, staging, temp, storage, connections, sql, secrets };
}
