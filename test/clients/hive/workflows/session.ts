import { hiveSession, withStaging } from '../../../../src/workflow.ts';

export function everyCall(database) {
  return withStaging(async () => {
    const hive = hiveSession('warehouse', { retry: 2 });
    await hive.createDatabase(database, true);
    hive.setDatabase(database);
    await hive
      .createTable('people')
      .ifNotExists()
      .column('id', 'int')
      .column('name', 'string')
      .prop('note', "it's")
      .create();
    const updates = [
      await hive.executeUpdate('create table spare (a int)'),
      await hive.executeUpdate('create table spare (a int)'),
    ];
    await hive.dropTable('spare', true, true);

    const rows = await hive.executeQuery("select stack(2, 1, concat('row', '-value'), 2, $name) as (id, name)", {
      params: { name: 'b' },
    });
    const written = await hive.write(rows, { table: 'people', mode: 'append' });
    const ignored = await hive.write(rows, { table: 'people', mode: 'ignore' });
    await hive
      .mergeBuilder()
      .mergeInto('people', 't')
      .using('(select 2 id)', 's')
      .on('t.id = s.id')
      .whenMatchedThenDelete()
      .merge();
    await hive.merge(await hive.table('people'), { table: 'merged', on: 'id' });

    await hive.createDatabase(`${database}_gone`);
    await hive.dropDatabase(`${database}_gone`);
    const seen = {
      ...{ updates, written, ignored },
      databases: (await hive.showDatabases()).filter((name) => name === database || name.endsWith(`${database}_gone`)),
      tables: await hive.showTables(),
      columns: (await hive.describeTable('merged')).columns,
      left: (await hive.execute('select * from people')).rows,
    };
    await hive.close();
    return seen;
  });
}

export async function badType() {
  await hiveSession('warehouse').createTable('t').ifNotExists().column('a', 'int, b int').create();
}

export async function badStatement() {
  await hiveSession('warehouse').executeUpdate('insert into nowhere values (1)', true);
}
