import { Command, Option } from 'commander';
import { configOption, namedValues } from './options.ts';
import type { QueryFlags } from './query/run.ts';

const EXAMPLES = `
Examples:
  lading query "select state, count(*) from 'visits/*.orc' group by 1"
  lading query "from 'export.csv'" --option dateFormat=dd/MM/yyyy --option 'schema={zip: string}' --format json
  lading query --connection warehouse "select * from hivesampletable limit 10"
  lading query --connection contacts --catalog contacts.json "select * from Contacts"`;

export function queryCommand(): Command {
  return new Command('query')
    .summary('run SQL on files or on a connection')
    .description('Runs SQL on files or on a connection, and prints the result. Put the whole query in quotes.')
    .argument(
      '<sql>',
      "a SELECT with files in quotes, as in FROM 'data.orc'; with --connection, a query in its language",
    )
    .addOption(
      new Option('-f, --format <format>', 'how to print').choices(['table', 'csv', 'json', 'jsonl']).default('table'),
    )
    .addOption(new Option('--json', 'the same as --format json').implies({ format: 'json' }))
    .addOption(new Option('--csv', 'the same as --format csv').implies({ format: 'csv' }))
    .option('--escape-formulas', "in CSV, put ' before text that a spreadsheet would run as a formula")
    .option('-o, --option <key=value>', 'an option of the read step, such as delimiter=; (repeatable)', namedValues)
    .option('-p, --param <name=value>', 'text for $name in the query (repeatable)', namedValues)
    .option('--connection <name>', 'send the query to this connection')
    .option('--catalog <file>', "with an HBase connection: run the SQL on this catalog's table")
    .addOption(configOption())
    .addHelpText('after', EXAMPLES)
    .action(async (sql: string, flags: QueryFlags) => (await import('./query/run.ts')).query(sql, flags));
}
