/** The start of a connection: the preamble, and Kerberos if the site asks for it. */
import { LadingError } from '../../../../core/errors.ts';
import type { SaslMechanism } from '../../../../net/sasl.ts';
import { int32, type Wire } from '../../../../net/wire.ts';
import { malformed, serverError } from '../../errors.ts';

const AUTH = { simple: 0x50, kerberos: 0x51 } as const;
const SWITCH_TO_SIMPLE = -88;
const MAX_TOKEN_BYTES = 1 << 20;

export function preamble(auth: keyof typeof AUTH): Buffer {
  return Buffer.concat([Buffer.from('HBas'), Buffer.of(0, AUTH[auth])]);
}

/** Runs SASL to its end. Afterwards `mechanism.layer` says whether traffic must be wrapped. */
export async function signIn(wire: Wire, mechanism: SaslMechanism, server: string): Promise<void> {
  const read = (length: number): Promise<Buffer> => {
    if (length < 0 || length > MAX_TOKEN_BYTES) throw malformed(`a sign-in token claims ${length} bytes`);
    return wire.read(length);
  };
  const readInt = async (): Promise<number> => (await read(4)).readInt32BE();
  const readText = async (): Promise<string> => String(await read(Math.max(await readInt(), 0)));
  const send = (token: Uint8Array): void => wire.write(int32(token.length), token);
  const first = await mechanism.start();
  wire.write(preamble('kerberos'));
  send(first);
  while (!mechanism.complete) {
    const status = await readInt();
    if (status === 1 || status === -1) throw serverError(server, await readText(), await readText(), true);
    if (status !== 0) throw malformed('sign-in was answered with an unknown status');
    const length = await readInt();
    if (length === SWITCH_TO_SIMPLE) {
      const fix = "Remove the connection's Kerberos settings if that is right.";
      throw new LadingError('Permanent', `HBase at ${server} does not use Kerberos, and so proves nothing. ${fix}`);
    }
    send(await mechanism.step(await read(length)));
  }
}
