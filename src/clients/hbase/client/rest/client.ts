import { LadingError } from '../../../../core/errors.ts';
import type { HttpReply } from '../../../../net/http.ts';
import { tlsOptions } from '../../../../net/tls.ts';
import { noSuchTable } from '../../errors.ts';
import type { HBaseConnection } from '../../options.ts';
import { type Cell, CellType, cellsOf, type Mutations, type Rows } from '../cells.ts';
import type { Family, HBaseClient, Query, TableLayout } from '../client.ts';
import { type FamilySchema, fromFamilySchema, toFamilySchema } from '../families.ts';
import { type KeyRange, onlyKey } from '../keys.ts';
import { META_QUERY, META_TABLE, metaRange, readTableMeta } from '../meta.ts';
import { DEFAULT_MAX_CELL_BYTES } from '../site.ts';
import { splitTableName } from '../table-name.ts';
import { Gateway, type Question } from './gateway.ts';
import { columnOf, encodeCellSet, rest } from './messages.ts';
import { scanRange } from './scan.ts';

interface TableSchema {
  readonly families: FamilySchema[];
}

const CALLS_AT_ONCE = 8;
/** The answer when another writer is creating the same table. */
const NOT_MODIFIED = 304;

function* inGroups<T>(items: readonly T[]): Generator<T[]> {
  for (let at = 0; at < items.length; at += CALLS_AT_ONCE) yield items.slice(at, at + CALLS_AT_ONCE);
}

/** A key in a URL is mangled unless it is base64, and could even name the table's schema. */
function deletePath(table: string, cells: readonly Cell[]): string {
  const columns = cells.map((cell) => (cell.type === CellType.deleteFamily ? cell.family : columnOf(cell)));
  const names = columns.map((column) => column.toString('base64url')).join(',');
  return `${encodeURIComponent(table)}/${cells[0].row.toString('base64url')}/${names}/${cells[0].timestamp}?e=b64`;
}

/** HBase's REST gateway, for a cluster whose region servers cannot be reached. */
export class RestClient implements HBaseClient {
  readonly protocol = 'REST';
  readonly maxCellBytes = DEFAULT_MAX_CELL_BYTES;
  readonly #gateway: Gateway;
  readonly #pageCells: number;

  static async open(url: string, connection: HBaseConnection): Promise<RestClient> {
    return new RestClient(new Gateway(url, connection, await tlsOptions(connection)), connection.pageCells);
  }

  constructor(gateway: Gateway, pageCells: number) {
    this.#gateway = gateway;
    this.#pageCells = pageCells;
  }

  async *check(signal: AbortSignal): AsyncIterable<string> {
    const { body } = await this.#ask({ method: 'GET', path: 'version/cluster', accept: 'text/plain' }, signal);
    const version = /^\d[\w.-]{0,60}/.exec(body.toString())?.[0];
    if (!version)
      throw new LadingError('Permanent', `${this.#gateway.url} is not an HBase REST gateway. Check the url.`);
    yield `The gateway at ${this.#gateway.url} reaches HBase ${version}`;
    await this.layout('hbase:namespace', signal);
    yield 'The gateway keeps a scanner from one call to the next';
  }

  layout(table: string, signal: AbortSignal): Promise<TableLayout | undefined> {
    const read = (): Promise<TableLayout | undefined> =>
      readTableMeta(table, this.scan(META_TABLE, metaRange(table), META_QUERY, signal));
    return this.#gateway.patience(signal).retry(read);
  }

  async families(table: string, signal: AbortSignal): Promise<Family[]> {
    const { status, body } = await this.#ask(
      { method: 'GET', path: `${encodeURIComponent(table)}/schema` },
      signal,
      [404],
    );
    if (status === 404) throw noSuchTable(table);
    return rest.decode<TableSchema>('TableSchema', body).families.map(fromFamilySchema);
  }

  /** Sent for a table that exists, this call would disable and alter it. So each attempt looks first. */
  async createTable(
    table: string,
    families: readonly Family[],
    _: readonly Buffer[],
    signal: AbortSignal,
  ): Promise<void> {
    const body = rest.encode('TableSchema', { name: table, families: families.map(toFamilySchema) });
    const namespace = encodeURIComponent(splitTableName(table).namespace);
    await this.#gateway.patience(signal).retry(async () => {
      if (await this.layout(table, signal)) return;
      const listed = await this.#gateway.ask({ method: 'GET', path: 'namespaces', accept: 'text/plain' }, signal);
      if (!listed.body.toString().split('\n').includes(splitTableName(table).namespace)) {
        // 403 also means that another writer has just made it. If it does not, creating the table fails.
        await this.#gateway.ask({ method: 'POST', path: `namespaces/${namespace}` }, signal, [403]);
      }
      await this.#gateway.ask({ method: 'POST', path: `${encodeURIComponent(table)}/schema`, body }, signal, [
        NOT_MODIFIED,
      ]);
    });
  }

  scan(table: string, range: KeyRange, query: Query, signal: AbortSignal): AsyncIterable<Rows> {
    return scanRange({ gateway: this.#gateway, table, query, pageCells: this.#pageCells, signal }, range);
  }

  /** Through scanners, since only they take a filter and any key on every version of the gateway. */
  async *get(table: string, keys: readonly Buffer[], query: Query, signal: AbortSignal): AsyncIterable<Rows> {
    const getOne = async (key: Buffer): Promise<Rows[]> => {
      const found: Rows[] = [];
      for await (const rows of this.scan(table, onlyKey(key), query, signal)) found.push(rows);
      return found;
    };
    for (const group of inGroups(keys)) yield* (await Promise.all(group.map(getOne))).flat();
  }

  /** An older gateway ignores `e=b64` and would delete other rows. Only a newer one finds the table's row in meta. */
  async checkDeletes(table: string, signal: AbortSignal): Promise<void> {
    const path = `${encodeURIComponent(META_TABLE)}/${Buffer.from(table).toString('base64url')}?e=b64`;
    if ((await this.#ask({ method: 'GET', path }, signal, [404])).status !== 404) return;
    const fix = 'Use native RPC, or a gateway of HBase 2.6 or later.';
    throw new LadingError('Permanent', `The gateway at ${this.#gateway.url} cannot delete by exact key. ${fix}`);
  }

  async mutate(table: string, mutations: Mutations, signal: AbortSignal): Promise<void> {
    if (mutations.kind === 'put') {
      // The keys in the body win over the one in the path.
      await this.#ask(
        { method: 'PUT', path: `${encodeURIComponent(table)}/row`, body: encodeCellSet(mutations) },
        signal,
      );
      return;
    }
    for (const group of inGroups(cellsOf(mutations))) {
      await Promise.all(group.map((cells) => this.#ask({ method: 'DELETE', path: deletePath(table, cells) }, signal)));
    }
  }

  #ask(question: Question, signal: AbortSignal, expected?: readonly number[]): Promise<HttpReply> {
    return this.#gateway.patience(signal).retry(() => this.#gateway.ask(question, signal, expected));
  }
}
