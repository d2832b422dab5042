import type { ConnectionLike } from '@temporalio/client';
import { codeOf, LadingError, messageOf } from '../../core/errors.ts';
import { backoffMs, retrying } from '../../net/backoff.ts';
import type { ResolvedTemporal } from './connection.ts';

const STARTING_MS = 60_000;
const GRPC_NOT_FOUND = 5;

/** A server opens its port a moment before it takes calls. */
function onceStarted<T>(connect: () => Promise<T>): Promise<T> {
  const end = Date.now() + STARTING_MS;
  const isStarting = (error: unknown): boolean => /not healthy yet/.test(messageOf(error)) && Date.now() <= end;
  return retrying(connect, (error, attempt) =>
    isStarting(error) ? backoffMs(attempt, { firstMs: 10, maxMs: 500 }) : undefined,
  );
}

function unreachable(address: string | undefined, cause: unknown): never {
  const reason = /refused/i.test(messageOf(cause))
    ? 'nothing listens there'
    : messageOf(cause).split('\n')[0].slice(0, 300);
  const advice = 'Check the TEMPORAL_* variables, or unset them to use the embedded server.';
  throw new LadingError('Transient', `Cannot reach Temporal at ${address}: ${reason}. ${advice}`, { cause });
}

/** Any other answer counts as no, since a user may be allowed to run workflows and not to ask this. */
function isMissing({ workflowService }: ConnectionLike, namespace: string): Promise<boolean> {
  return workflowService.describeNamespace({ namespace }).then(
    () => false,
    (error) => codeOf(error) === GRPC_NOT_FOUND,
  );
}

/** Connects, and explains a failure in one line. */
export async function reachTemporal<T extends ConnectionLike>(
  { connectionOptions, embedded, namespace }: ResolvedTemporal,
  connect: (options: ResolvedTemporal['connectionOptions']) => Promise<T>,
): Promise<T> {
  const { address } = connectionOptions;
  const connection = await onceStarted(() => connect(connectionOptions)).catch((error) => unreachable(address, error));
  if (embedded || !(await isMissing(connection, namespace))) return connection;
  await connection.close();
  throw new LadingError('Invalid', `Temporal at ${address} has no namespace "${namespace}". Check TEMPORAL_NAMESPACE.`);
}
