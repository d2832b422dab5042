import type { Connector } from '../../clients/kit/connector.ts';
import { Registry } from '../../clients/kit/registry.ts';
import { LadingError } from '../../core/errors.ts';
import { parseOptions } from '../../core/problems.ts';
import type { CallSettings } from '../../engine/direct/call.ts';
import { DirectConnection, type NamedConnection } from '../../engine/direct/connection.ts';

/** A task's connection may come from another copy of this code, so its class does not tell. */
function isNamed(given: object): given is NamedConnection {
  return typeof (given as Partial<NamedConnection> | null)?.run === 'function';
}

/** The connection of a session: a named one as it is, or else one made of these keys. */
export function sessionConnection(
  connector: Connector & Required<Pick<Connector, 'connection'>>,
  given: object,
  settings: CallSettings,
): NamedConnection {
  const { type, options } = connector.connection;
  if (!isNamed(given))
    return new DirectConnection(
      new Registry([connector]),
      { name: type, type, options: parseOptions(options, given) },
      settings,
    );
  if (given.type === type) return given;
  throw new LadingError('Invalid', `Connection "${given.name}" has the type ${given.type}, and this needs ${type}.`);
}
