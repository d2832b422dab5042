import type { Registry } from '../../clients/kit/registry.ts';
import { LadingError } from '../../core/errors.ts';
import type { StepKind } from '../../pipeline/compiled.ts';
import type { StepHandler } from './handler.ts';

const HANDLERS: Record<Exclude<StepKind, 'task'> | 'keys', () => Promise<{ handler: StepHandler }>> = {
  read: () => import('./read.ts'),
  write: () => import('./write.ts'),
  command: () => import('./command.ts'),
  sql: () => import('./sql.ts'),
  check: () => import('./check.ts'),
  watermark: () => import('./watermark.ts'),
  keys: () => import('./keys.ts'),
};

export async function loadHandler(registry: Registry, uses: string): Promise<StepHandler> {
  const kind = uses === 'watermark' || uses === 'keys' ? uses : registry.step(uses).kind;
  if (kind === 'task') throw new LadingError('Invalid', 'A task runs as an activity of its own name.');
  return (await HANDLERS[kind]()).handler;
}
