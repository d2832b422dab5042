/** Finds and loads the modules that `plugins` names. Only lading.yaml names code to load, and never a pipeline. */
import { isAbsolute } from 'node:path';
import { BUILT_IN } from '../clients/built-in.ts';
import type { Connector } from '../clients/kit/connector.ts';
import { Registry } from '../clients/kit/registry.ts';
import { LadingError, located } from '../core/errors.ts';
import type { Path } from '../core/problems.ts';
import { BUILT_IN_STEPS } from '../pipeline/step-schema.ts';
import { importPlugin, resolveUserModule } from '../system/user-module.ts';

/** Plain JSON, so that each thread can load it too. */
export interface PluginModule {
  /** As lading.yaml has it. */
  readonly name: string;
  readonly path: string;
  /** The file and line that name it. */
  readonly place: string;
}

function notFound(name: string, folder: string): string {
  if (name.startsWith('.') || isAbsolute(name)) return `There is no such file. A relative path starts at ${folder}.`;
  return `No such package is installed for ${folder}. Install it with npm, or start the path of a file with "./".`;
}

export async function findPlugins(
  names: readonly string[] | undefined,
  folder: string,
  locate: (path: Path) => string,
): Promise<PluginModule[]> {
  const modules: PluginModule[] = [];
  for (const [i, name] of (names ?? []).entries()) {
    const [path, place] = [await resolveUserModule(name, folder), locate(['plugins', i])];
    if (path === undefined) throw new LadingError('Invalid', `${place}: Plugin "${name}": ${notFound(name, folder)}`);
    modules.push({ name, path, place });
  }
  return modules;
}

/** A connector owns its type of connection, and every step whose name starts like one of its own. */
function namesOf({ steps, connection }: Connector): string[] {
  const systems = new Set(Object.keys(steps).map((uses) => `The name "${uses.split('.')[0]}" for steps`));
  return [...systems, ...(connection ? [`The connection type "${connection.type}"`] : [])];
}

export async function loadRegistry(plugins: readonly PluginModule[]): Promise<Registry> {
  const connectors: Connector[] = [...BUILT_IN];
  const own = [
    ...BUILT_IN.flatMap(namesOf),
    ...Object.keys(BUILT_IN_STEPS).map((uses) => `The name "${uses}" for steps`),
  ];
  const owners = new Map(own.map((name) => [name, 'Lading']));
  for (const { name, path, place } of plugins) {
    try {
      const { checkPlugin, defaultExport, oneAtATime } = await import('./check-plugin.ts');
      const connector = checkPlugin(defaultExport(await oneAtATime(importPlugin, path)), name);
      for (const taken of namesOf(connector)) {
        if (owners.has(taken))
          throw new LadingError(
            'Invalid',
            `${taken} is taken by ${owners.get(taken)}. Give it another, or remove the plugin.`,
          );
        owners.set(taken, `the plugin "${name}"`);
      }
      connectors.push(connector);
    } catch (error) {
      throw located(`${place}: Plugin "${name}"`, error);
    }
  }
  return new Registry(connectors);
}
