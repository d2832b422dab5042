import type { Command, Sink, Source } from '../../clients/kit/contract.ts';
import { getStepType } from '../../clients/kit/step-types.ts';
import { LadingError } from '../../core/errors.ts';

interface Code {
  read: Source;
  write: Sink;
  command: Command;
}

/** The connector's code for a step, which must be of this kind. */
export async function loadCode<Kind extends keyof Code>(kind: Kind, uses: string): Promise<Code[Kind]> {
  const type = getStepType(uses);
  if (type.kind !== kind || !('load' in type)) throw new LadingError('Invalid', `"${uses}" is not a ${kind} step.`);
  return (await type.load()) as Code[Kind];
}
