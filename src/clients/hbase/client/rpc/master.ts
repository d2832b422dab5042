/** The calls that go to the master. */

import { hasCode } from '../../../../core/errors.ts';
import type { Address } from '../../../../net/address.ts';
import { pause } from '../../../../net/backoff.ts';
import { noSuchTable, serverError } from '../../errors.ts';
import type { Family } from '../client.ts';
import { type FamilySchema, fromFamilySchema, toFamilySchema } from '../families.ts';
import { splitTableName } from '../table-name.ts';
import type { Cluster } from './cluster.ts';
import { type Int64, type MessageName, rpc } from './messages.ts';

interface ProcedureResult {
  readonly state: number;
  readonly exception: { generic: { className: string; message: string } | null } | null;
}

interface TableSchema {
  readonly families: FamilySchema[];
}

const RUNNING = 1;
const POLL_MS = 50;
const STATUS_OPTIONS = { version: 0, liveServers: 2 } as const;

export function tableNameMessage(table: string): object {
  const { namespace, name } = splitTableName(table);
  return { namespace: Buffer.from(namespace), qualifier: Buffer.from(name) };
}

export class Master {
  readonly #cluster: Cluster;
  readonly #signal: AbortSignal;

  constructor(cluster: Cluster, signal: AbortSignal) {
    this.#cluster = cluster;
    this.#signal = signal;
  }

  /** Follows the master when another takes over. */
  call<T>(method: string, message: Buffer, response: MessageName): Promise<T> {
    const cluster = this.#cluster;
    return cluster.patience(this.#signal).retry(async () => {
      const address = await cluster.find('master', this.#signal);
      try {
        const reply = await cluster.call(address, 'MasterService', { method, message }, this.#signal);
        return rpc.decode<T>(response, reply.message);
      } catch (error) {
        cluster.forget('master');
        throw error;
      }
    });
  }

  /** Makes a call that starts a procedure, and waits for its end. */
  async runProcedure(method: string, message: Buffer): Promise<void> {
    const started = await this.call<{ id: Int64 }>(method, message, 'Procedure');
    const request = rpc.encode('Procedure', { id: started.id });
    for (;;) {
      const { state, exception } = await this.call<ProcedureResult>('getProcedureResult', request, 'ProcedureResult');
      const failure = exception?.generic;
      if (exception) throw serverError(this.#cluster.name, failure?.className ?? '', failure?.message ?? '', true);
      if (state !== RUNNING) return;
      await pause(POLL_MS, this.#signal);
    }
  }

  async families(table: string): Promise<Family[]> {
    const request = rpc.encode('GetTableDescriptorsRequest', { tableNames: [tableNameMessage(table)] });
    const { schemas } = await this.call<{ schemas: TableSchema[] }>(
      'GetTableDescriptors',
      request,
      'GetTableDescriptorsResponse',
    );
    if (schemas.length === 0) throw noSuchTable(table);
    return schemas[0].families.map(fromFamilySchema);
  }

  async createTable(table: string, families: readonly Family[], splitKeys: readonly Buffer[]): Promise<void> {
    const schema = { tableName: tableNameMessage(table), families: families.map(toFamilySchema) };
    const create = (): Promise<void> =>
      this.#unlessThere('CreateTable', rpc.encode('CreateTableRequest', { schema, splitKeys }), 'TableExistsException');
    try {
      await create();
    } catch (error) {
      if (!hasCode(error, 'NamespaceNotFoundException')) throw error;
      const request = rpc.encode('CreateNamespaceRequest', { namespace: { name: splitTableName(table).namespace } });
      await this.#unlessThere('CreateNamespace', request, 'NamespaceExistException');
      await create();
    }
  }

  async status(): Promise<{ version: string; servers: Address[] }> {
    type Response = { status: { version: { version: string } | null; liveServers: { server: Address }[] } };
    const request = rpc.encode('GetClusterStatusRequest', { options: Object.values(STATUS_OPTIONS) });
    const { status } = await this.call<Response>('GetClusterStatus', request, 'GetClusterStatusResponse');
    return { version: status.version?.version ?? '', servers: status.liveServers.map(({ server }) => server) };
  }

  async #unlessThere(method: string, message: Buffer, alreadyThere: string): Promise<void> {
    await this.runProcedure(method, message).catch((error: unknown) => {
      if (!hasCode(error, alreadyThere)) throw error;
    });
  }
}
