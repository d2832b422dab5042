import { LadingError } from '../core/errors.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Reads `host`, `host:port` or `[::1]:port`. The error does not repeat the text, which may be part of a secret. */
export function parseAddress(text: string, defaultPort: number): Address {
  const match = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(text.trim());
  const port = Number(match?.[3] ?? defaultPort);
  if (!match || !Number.isInteger(port) || port < 1 || port > 65_535) {
    throw new LadingError('Invalid', 'A server address is not valid. Write host:port, with a port from 1 to 65535.');
  }
  return { host: match[1] ?? match[2], port };
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** A copy in random order, so that clients spread over equal servers. */
export function shuffled<T>(items: readonly T[]): T[] {
  const ranked = items.map((item) => ({ item, rank: Math.random() }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}
