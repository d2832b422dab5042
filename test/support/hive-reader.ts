/** Asks HiveServer2 through the hive-driver package's own client. */
import driver from 'hive-driver';

const { TCLIService, TCLIService_types: types } = driver.thrift;
const CALL_MS = 120_000;

/** The rows of a result whose columns all travel as text, before the client parses any of it. */
function textRows({ columns = [] }) {
  const texts = columns.map(({ stringVal: { values, nulls } }) =>
    values.map((value, row) => ((nulls[row >> 3] >> (row & 7)) & 1 ? null : value)),
  );
  return (texts[0] ?? []).map((_, row) => texts.map((column) => column[row]));
}

export class HiveReader {
  readonly #port: number;
  readonly #setup: string[];
  #link: { client: any; session: any } | undefined;

  /** `setup` is run in each new session. */
  constructor(port: number, setup: string[] = []) {
    this.#setup = setup;
    this.#port = port;
  }

  /** The client reports a lost connection as an event, and leaves its calls waiting. */
  ask(sql: string, asText = false): Promise<any[]> {
    const client = this.#link?.client ?? new driver.HiveClient(TCLIService, types);
    return new Promise<any[]>((resolve, reject) => {
      client.removeAllListeners().on('error', reject).on('close', reject);
      setTimeout(reject, CALL_MS, new Error(`No answer to ${sql}`)).unref();
      this.#run(client, sql, asText).then(resolve, reject);
    }).catch((error) => {
      this.close();
      throw new Error(`${sql}: ${error?.message}`);
    });
  }

  async #run(client: any, sql: string, asText: boolean) {
    if (!this.#link) {
      const signIn = new driver.auth.PlainTcpAuthentication({ username: 'faults', password: 'none' });
      await client.connect({ host: '127.0.0.1', port: this.#port }, new driver.connections.TcpConnection(), signIn);
      const client_protocol = types.TProtocolVersion.HIVE_CLI_SERVICE_PROTOCOL_V10;
      this.#link = { client, session: await client.openSession({ client_protocol }) };
      for (const statement of this.#setup) await this.#run(client, statement, false);
    }
    const utils = new driver.HiveUtils(types);
    const operation = await this.#link.session.executeStatement(sql);
    await utils.waitUntilReady(operation, false);
    await utils.fetchAll(operation);
    await operation.close();
    if (asText) return operation.getData().flatMap(textRows);
    return (utils.getResult(operation).getValue() ?? []).map(Object.values);
  }

  close() {
    this.#link?.client.close();
    this.#link = undefined;
  }
}
