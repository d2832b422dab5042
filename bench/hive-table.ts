/** The visits as an ORC table on a real Hive. */
import { cp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { quoteName, quoteString } from '../src/clients/hive/hiveql/quote.ts';
import { toHiveType } from '../src/clients/hive/type-map.ts';
import type { Schema } from '../src/data/types/types.ts';
import { hiveSession } from '../src/hive.ts';
import { withSandbox } from './servers.ts';
import { visits, visitsOrc } from './visits.ts';

export interface VisitsTable {
  readonly url: string;
  readonly table: string;
  readonly schema: Schema;
  /** As CREATE TABLE takes them. */
  readonly columns: string;
  /** For a project whose connection `hive` reaches it. */
  readonly config: object;
  /** Runs the statements in one session. */
  execute(...statements: string[]): Promise<unknown>;
  firstRow(query: string): Promise<string>;
}

export function withVisitsTable(rows: number, use: (table: VisitsTable) => Promise<void>): Promise<void> {
  return withSandbox(async (sandbox) => {
    const { url, metastore, staging } = await sandbox.up('hive');
    const hive = hiveSession(url);
    const table = `bench_${process.pid}`;
    const location = join(staging, table);
    const { schema } = await visits(rows);
    const columns = schema.map(({ name, type }) => `${quoteName(name)} ${toHiveType(type, name)}`).join(', ');
    const config = {
      roots: ['.', location],
      connections: { hive: { type: 'hive', url, metastore, staging: `${staging}/work` } },
    };
    const execute = (...statements: string[]): Promise<unknown> => hive.executeUpdate(statements.join(';\n'), true);
    const firstRow = async (query: string): Promise<string> =>
      String((await (await hive.execute(query)).toTable()).get(0)?.toArray());
    await cp((await visitsOrc(rows)).folder, location, { recursive: true });
    try {
      await execute(
        `create external table ${table} (${columns}) stored as orc location ${quoteString(`file://${location}`)}`,
      );
      await use({ url, table, schema, columns, config, execute, firstRow });
    } finally {
      await execute(`drop table if exists ${table}`);
      await hive.close();
      await rm(location, { recursive: true });
    }
  });
}
