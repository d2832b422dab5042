import { existsSync } from 'node:fs';
import { codeOf, LadingError, messageOf } from '../core/errors.ts';
import { redact } from '../core/secrets.ts';
import { printable } from './output.ts';

/** Some output could not be written, as on a full disk. The work goes on, and the exit code is not 0. */
let lostOutput = false;

const SANDBOX_CONFIG = '.lading/sandbox.yaml';

function sandboxAdvice(message: string): string {
  const isInUse = [...process.argv, process.env.LADING_CONFIG].some((word) => word?.endsWith('sandbox.yaml'));
  return message.includes('no connection "') && !isInUse && existsSync(SANDBOX_CONFIG)
    ? `\nFor the sandbox's connections, add --config ${SANDBOX_CONFIG}.`
    : '';
}

/** Prints a failure in one message, and sets the exit code: 2 for bad usage or an invalid file, else 1. */
export function reportFailure(error: unknown): void {
  const detail = process.env.LADING_DEBUG && error instanceof Error ? error.stack : undefined;
  process.stderr.write(`${printable(redact(detail ?? messageOf(error)))}${sandboxAdvice(messageOf(error))}\n`);
  process.exitCode = error instanceof LadingError && error.kind === 'Invalid' ? 2 : 1;
}

/** Ends the process once its output is written, whatever sockets a driver has left open. */
export async function exitWith(code: number | string): Promise<never> {
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
  );
  // A stream reports a failed write a turn after its callback.
  await new Promise(setImmediate);
  return process.exit(lostOutput && Number(code) === 0 ? 1 : code);
}

/** A reader that goes away, as `head` does, stops the output but not the work. */
export function outliveReaders(): void {
  for (const stream of [process.stdout, process.stderr])
    stream.on('error', (error) => {
      const isHandled = stream.listenerCount('error') > 1;
      if (codeOf(error) === 'EPIPE' || isHandled || lostOutput) return;
      lostOutput = true;
      if (stream === process.stdout) process.stderr.write(`Cannot write the output: ${messageOf(error)}.\n`);
    });
}
