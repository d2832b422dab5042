/** The flags that several commands share. */
import { InvalidArgumentError, Option } from 'commander';
import type { Lading } from '../api/lading.ts';
import type { Session } from '../api/session.ts';
import { say } from './output.ts';

export interface SessionFlags {
  readonly config?: string;
  readonly taskQueue?: string;
  readonly worker?: boolean;
}

export interface ParamFlags {
  readonly param?: Record<string, string>;
}

/** The same flags for a command that a message suggests, so that it reaches the same connections and workers. */
export function sessionWords({ config, taskQueue }: SessionFlags): string[] {
  return [...(config ? ['--config', config] : []), ...(taskQueue ? ['--task-queue', taskQueue] : [])];
}

export function configOption(): Option {
  return new Option('--config <file>', 'the configuration (default: lading.yaml in this folder)');
}

export function taskQueueOption(): Option {
  return new Option('--task-queue <name>', "the workers' task queue (default: lading)");
}

export function jsonOption(): Option {
  return new Option('--json', 'print one JSON value on stdout');
}

/** Collects a flag that is given once for each `name=value`. */
export function namedValues(text: string, all?: Record<string, string>): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as name=value.');
  return { ...all, [text.slice(0, at)]: text.slice(at + 1) };
}

export function paramOption(): Option {
  return new Option('--param <name=value>', 'set a parameter; give it once for each').argParser(namedValues);
}

export function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Expected a whole number above 0.');
  return Number(text);
}

/** Runs `use` with the client, and stops whatever that started. */
export async function withLading(
  flags: SessionFlags,
  use: (lading: Lading, session: Session) => Promise<unknown>,
): Promise<void> {
  const [{ loadConfig }, { Session }, { ladingOf }] = await Promise.all([
    import('../config/config.ts'),
    import('../api/session.ts'),
    import('../api/lading.ts'),
  ]);
  const session = new Session(await loadConfig(flags.config), flags, say);
  await use(ladingOf(session), session).finally(() => session.close());
}
