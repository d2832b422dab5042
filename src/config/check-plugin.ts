/** Holds a plugin to the contract. Its author may have had no type checker, and a mistake must not move a wrong value. */
import pLimit from 'p-limit';
import { z } from 'zod';
import { CONTRACT_VERSION, type Connector, type StepDefinition } from '../clients/kit/connector.ts';
import { LadingError, messageOf } from '../core/errors.ts';
import { parseOptions } from '../core/problems.ts';
import { controlKeys } from '../pipeline/step-schema.ts';
import { kindKeys } from '../pipeline/step-types.ts';
import { connectionKeys } from './schema.ts';

const METHODS = {
  read: ['begin', 'read'],
  write: ['isCommitted', 'begin', 'stage', 'commit', 'cleanUp', 'destination', 'readCheckpoint'],
  command: ['repeatable', 'run'],
  connection: ['check', 'leftovers'],
} as const;

const STREAM_METHODS = { follows: ['follow'], receives: ['follow', 'receive'] } as const;

const options = z.custom((value) => value instanceof z.ZodObject, 'Expected a schema made with z.strictObject');
const load = z.custom((value) => typeof value === 'function', 'Expected a function that gives the code');
const keys = z.array(z.string()).optional();
const shared = { description: z.string(), options, load, rawKeys: keys, nameKeys: keys, pathKeys: keys };

const definition = z.strictObject({
  contractVersion: z.int().min(1),
  connection: z.strictObject({ type: z.string().min(1), options, load, loadEngine: load.optional() }).optional(),
  steps: z.record(
    z.string().regex(/^[A-Za-z][\w-]*\.[A-Za-z][\w-]*$/, 'Expected a system, a dot and an action, as in postgres.read'),
    z.discriminatedUnion('kind', [
      z.strictObject({
        kind: z.literal('read'),
        ...shared,
        stream: z.enum(['follows', 'receives']).optional(),
        senderKeys: keys,
        adHoc: z.looseObject({}).optional(),
      }),
      z.strictObject({ kind: z.literal('write'), ...shared, merges: z.boolean().optional(), destinationKeys: keys }),
      z.strictObject({ kind: z.literal('command'), ...shared }),
    ]),
  ),
});

/** A schema that would drop a misspelt key in silence is made to refuse it. */
function ownKeys(owner: string, schema: z.ZodObject, added: readonly string[]): z.ZodObject {
  const taken = added.find((key) => Object.hasOwn(schema.shape, key));
  if (taken) throw new LadingError('Invalid', `${owner} has a key "${taken}", which Lading adds itself. Rename it.`);
  return schema.def.catchall ? schema : schema.strict();
}

/** The loader of TypeScript hands a second importer a module that it has not finished, so plugins load one at a time. */
export const oneAtATime = pLimit(1);

/** Loads a plugin's code once, and checks that it has these methods. */
function loader<Code>(owner: string, load: () => Promise<Code>, methods: readonly string[]): () => Promise<Code> {
  let loaded: Code | undefined;
  return async () => {
    const code =
      loaded ??
      (await oneAtATime(load).catch((cause) => {
        const message = `${owner} cannot load its code: ${messageOf(cause).split('\nRequire stack')[0]}`;
        throw new LadingError('Invalid', message, { cause });
      }));
    const missing = methods.filter((method) => typeof (code as Record<string, unknown>)?.[method] !== 'function');
    if (missing.length > 0)
      throw new LadingError('Invalid', `${owner} lacks ${missing.join(', ')}. See docs/plugins.md.`);
    loaded = code;
    return code;
  };
}

function checkStep(uses: string, step: StepDefinition, plugin: string): StepDefinition {
  const owner = `"${uses}" of the plugin "${plugin}"`;
  const added = ['uses', ...Object.keys({ ...controlKeys, ...kindKeys(step) })];
  const methods = [...METHODS[step.kind], ...(step.kind === 'read' && step.stream ? STREAM_METHODS[step.stream] : [])];
  const loadCode = loader<object>(owner, () => step.load(), methods);
  const load = async (): Promise<object> =>
    (await import('./plugin-code.ts')).checkedCode(owner, step.kind, await loadCode());
  return { ...step, options: ownKeys(`"${uses}"`, step.options, added), load } as StepDefinition;
}

/** A CommonJS module's default export is `module.exports`, or its `default` if it was compiled from an ES module. */
export function defaultExport(module: unknown): unknown {
  const inner = (module as { default?: unknown } | undefined)?.default;
  return inner === undefined || inner === module ? module : defaultExport(inner);
}

/** The connector that a plugin's module exports. Throws `Invalid`. */
export function checkPlugin(exported: unknown, plugin: string): Connector {
  const { contractVersion, connection, steps } = (exported ?? {}) as Connector;
  if (typeof contractVersion !== 'number') {
    const fix = 'Write: export default defineConnector({ ... }), with defineConnector from lading/connector.';
    throw new LadingError('Invalid', `Its default export is not a connector. ${fix}`);
  }
  if (contractVersion > CONTRACT_VERSION) {
    const cause = `It needs version ${contractVersion} of the connector contract, and this Lading has ${CONTRACT_VERSION}`;
    throw new LadingError('Invalid', `${cause}. Upgrade Lading, or install an older version of the plugin.`);
  }
  parseOptions(definition, exported);
  return {
    steps: Object.fromEntries(Object.entries(steps).map(([uses, step]) => [uses, checkStep(uses, step, plugin)])),
    connection: connection && {
      ...connection,
      options: ownKeys('Its connection', connection.options, ['type', ...Object.keys(connectionKeys)]),
      load: loader(`The connection of the plugin "${plugin}"`, () => connection.load(), METHODS.connection),
    },
  };
}
