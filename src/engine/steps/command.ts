import { LadingError } from '../../core/errors.ts';
import type { StepResult } from '../../pipeline/messages.ts';
import { notRunAgain } from '../../pipeline/report.ts';
import { openFlushedScratch, readStaged, writeStaged } from '../staging.ts';
import { parseStep } from '../step-options.ts';
import type { Done, StepHandler } from './handler.ts';
import { wasCommitted } from './keys.ts';

const STARTED = 'started';
const FINISHED = 'finished.json';

const ADVICE =
  'It is not safe to repeat, so it was not tried again. Look at whether it took effect, ' +
  'and if a repeat is harmless, set "repeatable: true".';

/** A command that must not repeat leaves a mark before it starts, so that even a crash cannot make it run twice. */
export const handler: StepHandler = {
  async begin(job): Promise<Done> {
    const command = await job.host.registry.load('command', job.call.uses);
    const request = parseStep(job, job.call.uses, job.call.options);
    if (job.context.dryRun) return { done: { rows: 0, bytes: 0, summary: 'Not run in a dry run.' } };
    for (const write of job.call.hints.precedes ?? []) {
      if (await wasCommitted(job, write)) return { done: { rows: 0, bytes: 0, summary: notRunAgain(write.name) } };
    }
    const run = async (): Promise<StepResult> => {
      const { rows = 0, value } = await command.run(request);
      return { rows, bytes: 0, value };
    };
    if (command.repeatable(request.options)) return { done: await run() };

    const scratch = await openFlushedScratch(job.host.settings, job.call.id);
    if (!(await scratch.write(STARTED, '', { ifAbsent: true }))) {
      if (await scratch.stat(FINISHED)) return { done: await readStaged<StepResult>(scratch, FINISHED) };
      throw new LadingError('Permanent', `An earlier attempt started it and did not report how it ended. ${ADVICE}`);
    }
    try {
      const done = await run();
      await writeStaged(scratch, FINISHED, done).catch(() => undefined);
      return { done };
    } catch (error) {
      if (!(error instanceof LadingError)) throw error;
      if (error.kind === 'UnknownOutcome') throw new LadingError('Permanent', `${error.message} ${ADVICE}`, error);
      if (error.kind === 'Transient') await scratch.remove(STARTED);
      throw error;
    }
  },
};
