import { LadingError } from '../../core/errors.ts';
import { suggest } from '../../core/nearest.ts';
import { connectors } from '../built-in.ts';
import type { ConnectionDefinition, Connector } from './connector.ts';
import type { Admin } from './contract.ts';
import type { QueryEngine } from './query-engine.ts';

/** The values of a connection's `type`. */
export const connectionTypes: ReadonlyMap<string, ConnectionDefinition> = new Map(
  (connectors as readonly Connector[]).flatMap(({ connection }) => (connection ? [[connection.type, connection]] : [])),
);

export function getConnectionType(type: string): ConnectionDefinition {
  const definition = connectionTypes.get(type);
  if (definition) return definition;
  throw new LadingError('Invalid', `There is no connection type "${type}". ${suggest(type, connectionTypes.keys())}`);
}

export function loadEngine(type: string): Promise<QueryEngine> {
  const engine = getConnectionType(type).loadEngine?.();
  if (engine) return engine;
  throw new LadingError('Invalid', `A ${type} connection runs no SQL. Name a Hive or Spark connection as the engine.`);
}

export function loadAdmin(type: string): Promise<Admin> {
  return getConnectionType(type).load();
}
