import { withSession } from '../../../src/clients/hive/client/session.ts';

/** True only where `LADING_TEST_HIVE` names such a server: the sandbox's is Hive 4. */
export function isHive3(connection) {
  return withSession(connection, {}, (session) => session.isHive3());
}
