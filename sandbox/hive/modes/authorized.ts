import { userInfo } from 'node:os';
import type { ServerDefinition } from '../../server.ts';
import { type HiveMode, type HiveSettings, startHive } from '../hive.ts';

/** There are no passwords. `user` has no grants at first. */
export interface AuthorizedHiveSettings extends Omit<HiveSettings, 'metastore'> {
  /** This machine's user, since Hive lets only a folder's owner make it a table's location. */
  readonly user: string;
  /** May run `set role admin`. */
  readonly admin: string;
}

const ADMIN = 'hive_admin';

/** It also turns on Hive's default list of the settings that a client may change, which Ranger installs too. */
const sqlStandard: HiveMode = ({ site }) => {
  const security = 'org.apache.hadoop.hive.ql.security';
  Object.assign(site, {
    'hive.security.authorization.enabled': true,
    'hive.security.authorization.manager': `${security}.authorization.plugin.sqlstd.SQLStdHiveAuthorizerFactory`,
    'hive.security.authenticator.manager': `${security}.SessionStateUserAuthenticator`,
    'hive.users.in.admin.role': ADMIN,
  });
};

export const hiveAuthorized: ServerDefinition<AuthorizedHiveSettings> = {
  description: 'Hive with SQL-standard authorization, and the default list of settings that a client may change',
  address: ({ url }) => url,
  connection: ({ url, staging, user }) => ({ type: 'hive', url, user, staging }),
  async start(context): Promise<AuthorizedHiveSettings> {
    const { url, staging } = await startHive(context, sqlStandard);
    return { url, staging, user: userInfo().username, admin: ADMIN };
  },
};
