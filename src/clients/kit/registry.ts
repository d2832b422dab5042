import { LadingError } from '../../core/errors.ts';
import { suggest } from '../../core/nearest.ts';
import { BUILT_IN_STEPS } from '../../pipeline/step-schema.ts';
import type { StepType, StepTypes } from '../../pipeline/step-types.ts';
import type { ConnectionDefinition, Connector, StepDefinition } from './connector.ts';
import type { Admin, Command, Sink, Source } from './contract.ts';
import type { QueryEngine } from './query-engine.ts';

/** A connector's step, or one of Lading's own, such as `sql`. */
export type RegisteredStep = StepType & (StepDefinition | { readonly kind: 'sql' | 'check' | 'task' });

const MAYBE_PLUGIN = ' If a plugin has it, list that under "plugins" in lading.yaml.';

interface Code {
  read: Source;
  write: Sink;
  command: Command;
}

/** The steps and the types of connection that some connectors offer. */
export class Registry implements StepTypes {
  readonly steps: ReadonlyMap<string, RegisteredStep>;
  /** By the value of `type`. */
  readonly connections: ReadonlyMap<string, ConnectionDefinition>;
  readonly engineTypes: readonly string[];

  constructor(connectors: readonly Connector[]) {
    const steps = connectors.flatMap(({ steps, connection }) =>
      Object.entries(steps).map(([uses, step]) => [uses, { ...step, connectionType: connection?.type }] as const),
    );
    const connections = connectors.flatMap(({ connection }) => connection ?? []);
    this.steps = new Map<string, RegisteredStep>([...steps, ...Object.entries(BUILT_IN_STEPS)]);
    this.connections = new Map(connections.map((connection) => [connection.type, connection]));
    this.engineTypes = connections.flatMap(({ type, loadEngine }) => (loadEngine ? type : []));
  }

  step(uses: string): RegisteredStep {
    const step = this.steps.get(uses);
    if (step) return step;
    const system = `${String(uses).split('.')[0]}.`;
    const isForeign = system !== `${uses}.` && ![...this.steps.keys()].some((known) => known.startsWith(system));
    const advice = isForeign ? MAYBE_PLUGIN : '';
    throw new LadingError('Invalid', `There is no step type "${uses}". ${suggest(uses, this.steps.keys())}${advice}`);
  }

  connection(type: string): ConnectionDefinition {
    const definition = this.connections.get(type);
    if (definition) return definition;
    const advice = suggest(type, this.connections.keys());
    throw new LadingError('Invalid', `There is no connection type "${type}". ${advice}${MAYBE_PLUGIN}`);
  }

  /** The connector's code for a step, which must be of this kind. */
  async load<Kind extends keyof Code>(kind: Kind, uses: string): Promise<Code[Kind]> {
    const step = this.step(uses);
    if (step.kind !== kind || !('load' in step)) throw new LadingError('Invalid', `"${uses}" is not a ${kind} step.`);
    return (await step.load()) as Code[Kind];
  }

  loadAdmin(type: string): Promise<Admin> {
    return this.connection(type).load();
  }

  loadEngine(type: string): Promise<QueryEngine> {
    const engine = this.connection(type).loadEngine?.();
    if (engine) return engine;
    const fix = `Name a connection of the type ${this.engineTypes.join(' or ')} as the engine.`;
    throw new LadingError('Invalid', `A ${type} connection runs no SQL. ${fix}`);
  }
}
