import { KustoClient } from '../../../src/clients/kusto/client/client.ts';
import { type KustoConnection, readOptions, writeOptions } from '../../../src/clients/kusto/definition.ts';
import { kustoSink } from '../../../src/clients/kusto/sink.ts';
import { kustoSource } from '../../../src/clients/kusto/source.ts';
import { describeTable } from '../../../src/clients/kusto/write/tables.ts';
import { readTable, writeTable } from '../../../src/engine/direct/standalone.ts';
import { sinkContract, sourceContract } from '../../support/contract.ts';
import { hex } from './support.ts';

/** The shared suites on one cluster. Gives the list in which it notes the tables that it makes. */
export function kustoContracts(name: string, connect: () => KustoConnection): string[] {
  const made: string[] = [];
  const newTable = () => made[made.push(`LadingTest${hex(6)}`) - 1];
  const writing = (table: string, mode: string) =>
    writeOptions.parse({ connection: 'k', table, mode, tableCreate: 'CreateIfNotExist' });
  const warn = () => undefined;

  sinkContract(name, {
    sink: kustoSink,
    extremes: {
      decimal: ['decimal(38,18)', '9999999999999999.999999999999999999', '-0.000000000000000001', '1.10'],
      timestamp: ['timestamptz', '0001-01-01 00:00:00', '9999-12-31 23:59:59.9999999', '2024-03-10 02:30:00.1234567'],
    },
    async create() {
      const [table, connection] = [newTable(), connect()];
      return {
        connection,
        options: (mode) => writing(table, mode),
        async read() {
          if (!(await describeTable(new KustoClient(connection, new AbortController().signal), table))) return [];
          return (await readTable(kustoSource, { connection, options: readOptions.parse({ connection: 'k', table }) }))
            .batches;
        },
      };
    },
  });

  for (const readMode of ['single', 'distributed']) {
    sourceContract(`${name}, ${readMode},`, {
      source: kustoSource,
      nullStrings: false,
      async create(batches) {
        const [table, connection] = [newTable(), connect()];
        await writeTable(kustoSink, {
          connection,
          options: writing(table, 'append'),
          schema: batches[0].schema,
          batches,
          warn,
        });
        return { connection, options: readOptions.parse({ connection: 'k', table, readMode }) };
      },
    });
  }
  return made;
}
