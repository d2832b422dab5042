import type { LaunchOptions, RunOptions } from '../src/system/index.ts';
import type { ServerName, SettingsOf } from './registry.ts';

/** What a server is given to start with. If the start fails or is interrupted, all that it launched is ended. */
export interface ServerContext {
  /** Its own state folder: absolute, and it may hold spaces. Data in it outlives a stop. */
  readonly folder: string;
  readonly signal: AbortSignal | undefined;
  /** Tells the user about a slow step, such as a download. */
  say(message: string): void;
  /** A free loopback port. A name gets the same one as at the last start, if that is free. */
  port(name: string): Promise<number>;
  /** Writes a file in the state folder, making its folders, and gives its path. */
  write(path: string, content: string | Uint8Array): Promise<string>;
  /** Runs a program to its end in the state folder, and gives its standard output. */
  run(program: string, args: readonly string[], options?: RunOptions): Promise<string>;
  /** Runs a program in the background in the state folder, with its output in `NAME.log`. */
  launch(name: string, program: string, args: readonly string[], options?: LaunchOptions): Promise<void>;
  /** Waits until a port accepts. Fails with the end of the log as soon as a launched process ends. */
  waitForPort(name: string, port: number): Promise<void>;
  /** The same for any check. One that throws counts as not ready. */
  waitUntil(name: string, isReady: () => Promise<boolean> | boolean): Promise<void>;
  /** The settings of another server of this sandbox, which is started if need be and lives at least as long. */
  server<Name extends ServerName>(name: Name): Promise<SettingsOf<Name>>;
}

/** One kind of server. Each has a line in registry.ts. */
export interface ServerDefinition<Settings = unknown> {
  /** One line for `lading sandbox`. A stand-in says here that it is one. */
  readonly description: string;
  /** Resolves when the server is ready, with what a client needs as plain JSON. Binds to loopback only. */
  start(context: ServerContext): Promise<Settings>;
  /** Where it listens, for `lading sandbox status`. Holds no secret. */
  address?(settings: Settings): string;
  /** Its entry, `type` included, under `connections` in .lading/sandbox.yaml. The entry has the server's name. */
  connection?(settings: Settings): Record<string, unknown>;
  /** Its entry under `storage` in .lading/sandbox.yaml. */
  storage?(settings: Settings): Record<string, unknown>;
}
