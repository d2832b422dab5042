import { KustoClient } from '../../../src/clients/kusto/client/client.ts';
import { kusto } from '../../../src/clients/kusto/definition.ts';
import { type KustoConnection, readOptions, writeOptions } from '../../../src/clients/kusto/options.ts';
import { kustoSink } from '../../../src/clients/kusto/sink.ts';
import { kustoSource } from '../../../src/clients/kusto/source.ts';
import { describeTable } from '../../../src/clients/kusto/write/tables.ts';
import { readTable, writeTable } from '../../../src/engine/direct/tables.ts';
import { sinkContract, sourceContract } from '../../support/contract.ts';
import { hex } from './support.ts';

/** The shared suites on one cluster. Gives the list in which it notes the tables that it makes. */
export function kustoContracts(name: string, connect: () => KustoConnection): string[] {
  const made: string[] = [];
  const newTable = () => made[made.push(`LadingTest${hex(6)}`) - 1];
  const writing = (table: string) => writeOptions.parse({ connection: 'k', table, tableCreate: 'CreateIfNotExist' });
  const warn = () => undefined;

  sinkContract(name, {
    connector: kusto,
    uses: 'kusto.write',
    atomic: true,
    // Not string: a NULL reads back as empty.
    types: ['boolean', 'int32', 'int64', 'float64', 'decimal', 'timestamp', 'duration', 'uuid', 'json'],
    extremes: {
      decimal: ['decimal(38,18)', '9999999999999999.999999999999999999', '-0.000000000000000001', '1.10'],
      timestamp: ['timestamptz', '0001-01-01 00:00:00', '9999-12-31 23:59:59.9999999', '2024-03-10 02:30:00.1234567'],
    },
    async create() {
      const [table, connection] = [newTable(), connect()];
      return {
        connection,
        options: { table, tableCreate: 'CreateIfNotExist' },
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
      connector: kusto,
      uses: 'kusto.read',
      nullStrings: false,
      async create(batches) {
        const [table, connection] = [newTable(), connect()];
        await writeTable(kustoSink, {
          connection,
          options: writing(table),
          schema: batches[0].schema,
          batches,
          warn,
        });
        return { connection, options: { table, readMode } };
      },
    });
  }
  return made;
}
