/** A server with authorization lets a client change only the settings on its allowed list. */
import { LadingError } from '../../../core/errors.ts';

export type Settings = Readonly<Record<string, string>>;

/** Hive 4 does not say which of a statement's settings it refused. */
export function isSettingsRefusal(error: unknown): boolean {
  return error instanceof LadingError && /Error applying statement specific settings/.test(error.message);
}

/** The setting that made Hive refuse to open a session. */
export function refusedAtOpening(message: string | null | undefined): string | undefined {
  return /Cannot modify (\S+) at runtime/.exec(message ?? '')?.[1];
}

/** Whether `set KEY` only shows the setting. */
export function isPlainKey(key: string): boolean {
  return /^\w[\w.-]*$/.test(key);
}

export function allowAdvice(keys: readonly string[]): string {
  const them = keys.length > 1 ? 'them' : 'it';
  return `have the server's admin set ${them} there, or add ${them} to hive.security.authorization.sqlstd.confwhitelist.append`;
}

/** It gives no value, which may be a secret. */
export function refusedSettings(keys: readonly string[]): LadingError {
  const own = `If your settings or URL have ${keys.length > 1 ? 'such a key' : 'this key'}, remove it`;
  return new LadingError(
    'Permanent',
    `Hive does not let a client set ${keys.join(', ')}. ${own}. Otherwise ${allowAdvice(keys)}.`,
  );
}
