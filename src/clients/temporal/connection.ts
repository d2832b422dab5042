import { type ClientConnectConfig, loadClientConnectConfig } from '@temporalio/envconfig';
import { LadingError, messageOf } from '../../core/errors.ts';
import { acquireEmbedded, type EmbeddedOptions } from './embedded.ts';

export interface ResolvedTemporal {
  /** For both `Connection.connect` and `NativeConnection.connect`. */
  readonly connectionOptions: ClientConnectConfig['connectionOptions'] & { readonly address: string };
  readonly namespace: string;
  readonly embedded: boolean;
  readonly uiUrl?: string | undefined;
  /** Call it after closing the connections. */
  release(): Promise<void>;
}

export interface ResolveOptions extends EmbeddedOptions {
  /** In place of the process's variables. */
  readonly env?: Record<string, string>;
}

function load(env: Record<string, string> | undefined): ClientConnectConfig {
  try {
    return loadClientConnectConfig({ overrideEnvVars: env });
  } catch (error) {
    // The library throws a TypeError for a file that has no profile at all.
    if (!(error instanceof TypeError && error.message.includes('of undefined'))) throw error;
    const profile = (env ?? process.env).TEMPORAL_PROFILE;
    if (profile) throw new Error(`there is no profile ${profile}`);
    return loadClientConnectConfig({ overrideEnvVars: env, disableFile: true });
  }
}

function loadSettings(env: Record<string, string> | undefined): ClientConnectConfig {
  try {
    return load(env);
  } catch (cause) {
    // The rest of a TOML error quotes the file, which may hold an API key.
    const [reason] = messageOf(cause).split('\n');
    throw new LadingError(
      'Invalid',
      `Cannot read Temporal's settings: ${reason}. Check the TEMPORAL_* variables and temporal.toml.`,
    );
  }
}

/** The server that the `TEMPORAL_*` variables or a profile name, or else the folder's embedded one. */
export async function resolveTemporal(options: ResolveOptions): Promise<ResolvedTemporal> {
  const { connectionOptions, namespace: named } = loadSettings(options.env);
  const namespace = named || 'default';
  if (connectionOptions.address) {
    const { address } = connectionOptions;
    return {
      connectionOptions: { ...connectionOptions, address },
      namespace,
      embedded: false,
      release: async () => undefined,
    };
  }
  // A run must not go to a local server in silence when its settings were meant for another.
  if (namespace !== 'default' || connectionOptions.apiKey || connectionOptions.tls) {
    throw new LadingError(
      'Invalid',
      "Temporal's settings give a namespace, an API key or TLS, but no address. Set TEMPORAL_ADDRESS, or remove them to use the embedded server.",
    );
  }
  const { address, uiUrl, release } = await acquireEmbedded(options);
  return { connectionOptions: { address }, namespace, embedded: true, uiUrl, release };
}

/** Whether no setting names a server. */
export function isEmbedded(): boolean {
  return !loadSettings(undefined).connectionOptions.address;
}
