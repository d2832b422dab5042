/** Hive 4's direct insert, when it is cancelled, as when its worker dies, can leave a file that fails Hive's reads. */
import type { HiveSession } from '../client/session.ts';
import { allowAdvice, type Settings } from '../client/settings.ts';
import type { HiveWrite } from './staged-rows.ts';
import type { Target } from './target.ts';

const KEY = 'hive.acid.direct.insert.enabled';

/** Turns it off where it may. The key is not on Hive's default allowed list, and the rows are right either way. */
export async function withoutDirectInsert(
  session: HiveSession,
  { connection, options, context }: HiveWrite,
  { table }: Target,
): Promise<Settings> {
  if (KEY in { ...connection.settings, ...options.settings }) return {};
  const off = { [KEY]: 'false' };
  if (await session.accepts(off)) return off;
  if ((table?.transactional ?? true) && (await session.setting(KEY)) === 'true') {
    const risk = "If such a write is cancelled, a folder -tmp.delta_* may stay in the table and fail Hive's reads";
    const fix = `To prevent that, ${allowAdvice([KEY])}. To accept it, set it to true under settings.`;
    context.warn(`Hive does not let a client set ${KEY} to false. ${risk} until it is removed. ${fix}`);
  }
  return {};
}
