import type { Admin, Leftover } from 'lading/connector';
import { endSessions, SESSION_PREFIX, withSession } from './client/session.js';
import type { Connection } from './options.js';
import { stagingTables } from './write/staging.js';

export const admin: Admin<Connection> = {
  async *check(connection, context): AsyncIterable<string> {
    const { workSchema } = connection;
    const [[version, user, mayCreate]] = await withSession({ connection, context }, (session) =>
      session.rows(
        `select current_setting('server_version'), current_user,
           (select has_schema_privilege(oid, 'create') from pg_namespace where nspname = $1)`,
        workSchema,
      ),
    );
    yield `Signed in to PostgreSQL ${version} as ${user}.`;
    if (mayCreate === 't') yield `May create staging tables in the schema ${workSchema}.`;
    else
      context.warn(
        `Writes will fail, since ${user} may not create tables in the schema ${workSchema}. Set workSchema.`,
      );
  },

  async *leftovers(connection, context): AsyncIterable<Leftover> {
    const place = { connection, context };
    const [sessions, tables] = await withSession(
      place,
      async (session) =>
        [
          await session.rows(
            `select distinct right(application_name, 32) from pg_stat_activity
         where application_name ~ $1 and usename = session_user and state like 'idle in transaction%' and pid <> pg_backend_pid()`,
            `^${SESSION_PREFIX}[0-9a-f]{32}$`,
          ),
          await stagingTables(session, connection),
        ] as const,
    );
    for (const id of sessions.map(([id]) => `${id}`))
      yield {
        id,
        description: `the open transaction of step ${id}`,
        remove: () => withSession(place, (session) => endSessions(session, id)),
      };
    for (const { stepId, table } of tables) {
      const remove = async (): Promise<void> =>
        void (await withSession(place, (session) => session.run(`drop table if exists ${table}`)));
      yield { id: stepId, description: `table ${table}`, remove };
    }
  },
};
