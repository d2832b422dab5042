/** A run with no Temporal, for dry runs, scripts, `lading query` and the contract suite. */
import { randomInt } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LadingError, messageOf } from '../../core/errors.ts';
import { newRunId, newStepId } from '../../core/ids.ts';
import type { CompiledStep, Dataset } from '../../pipeline/compiled.ts';
import type { Run, StepCall, StepResult } from '../../pipeline/messages.ts';
import { newStepReport } from '../../pipeline/report.ts';
import { driveStep } from '../driver/drive-step.ts';
import { type Host, type Job, withJob } from '../job.ts';
import { directPort } from './direct-port.ts';

export interface DirectStep extends Pick<CompiledStep, 'name' | 'uses' | 'options'> {
  readonly hints?: CompiledStep['hints'] | undefined;
  readonly inputs?: Readonly<Record<string, Dataset>> | undefined;
}

export type DirectHost = Pick<Host, 'settings' | 'registry' | 'dryRun'> & Partial<Pick<Host, 'signal' | 'warn'>>;

/** When this process's latest step began. A sink may order writes by it, so no two are equal. */
let latestStartMs = 0;

/** Its staging is a temporary folder, so it leaves nothing in the configured one. */
export class DirectRun {
  readonly host: Host;
  readonly #run: Run;
  /** A script makes a run of each call, and the runs' own ids have too few random digits to keep thousands apart. */
  #steps = randomInt(2 ** 31);

  constructor(host: DirectHost, run: Partial<Pick<Run, 'pipeline' | 'baseDir' | 'params'>> = {}) {
    const id = newRunId(Date.now(), Math.random());
    const staging = mkdtempSync(join(tmpdir(), `lading-${newStepId(id, 0)}-`));
    const { signal = new AbortController().signal, warn = () => undefined } = host;
    this.host = { ...host, settings: { ...host.settings, staging }, signal, warn, progress: () => undefined };
    // The folder's name is random, and so is the scope.
    this.#run = { pipeline: '', ...run, id, scope: staging };
  }

  /** Has the driver take a step through its life. */
  async execute(step: DirectStep, own: Partial<Pick<Host, 'caller' | 'warn'>> = {}): Promise<StepResult> {
    const host = { ...this.host, ...own };
    const report = newStepReport(step.uses);
    try {
      return await driveStep({
        callAfter: this.callsOf(step),
        portOf: (call) => directPort(call, host),
        kindOf: (error) => (error instanceof LadingError ? error.kind : 'Permanent'),
        explain: messageOf,
        report,
        // Rows that a script has taken cannot be taken back.
        maxRestarts: host.caller?.rows && 0,
      });
    } finally {
      for (const warning of report.warnings ?? []) host.warn(warning);
    }
  }

  /** For what is no step, such as staging a script's rows or looking at a dataset. */
  withJob<T>(use: (job: Job) => Promise<T>, step: DirectStep = { name: '', uses: '', options: {} }): Promise<T> {
    return withJob(this.host, this.callsOf(step)(0), use);
  }

  /** A function from a new step's count of restarts to its call. */
  callsOf({ name, uses, options, hints = {}, inputs = {} }: DirectStep): (restarts: number) => StepCall {
    const [run, sequence] = [this.#run, ++this.#steps];
    latestStartMs = Math.max(Date.now(), latestStartMs + 1);
    const call = { name, run, uses, options, hints, inputs, startedAtMs: latestStartMs };
    return (restarts) => ({ ...call, id: newStepId(run.id, sequence, restarts) });
  }

  close(): Promise<void> {
    return rm(this.host.settings.staging, { recursive: true, force: true });
  }
}
