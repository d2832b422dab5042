import { defineSearchAttributeKey } from '@temporalio/common';
import { upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import { RUN_PARAMS, usesRunParams } from '../core/param-values.ts';
import type { Run } from '../pipeline/messages.ts';
import { type RunInput, SEARCH_ATTRIBUTES } from '../pipeline/protocol.ts';
import { workflowFailure } from './failures.ts';
import { activities } from './policy.ts';

const SCHEDULED_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');

export function checkInput(input: RunInput): void {
  if (input?.pipeline?.version !== 1 || !Array.isArray(input.pipeline.steps)) {
    throw workflowFailure(
      'This is not a pipeline that this worker knows. Start it with "lading run" or the client, of the same release.',
      'Invalid',
    );
  }
}

/** Settles a run's times and its scope. Undefined for a schedule's second firing in the hour that clocks repeat. */
export async function startRun(
  input: RunInput,
): Promise<{ run: Omit<Run, 'id'>; covers?: string | undefined } | undefined> {
  const { name, baseDir, schedule, params } = input.pipeline;
  const { workflowId, typedSearchAttributes } = workflowInfo();
  const run = { pipeline: name, baseDir, params, scope: input.scope ?? workflowId };
  if (input.scope !== undefined && Object.keys(RUN_PARAMS).every((key) => key in params))
    return { run, covers: input.covers };
  const scheduledMs = typedSearchAttributes.get(SCHEDULED_TIME)?.getTime();
  const started = await activities({}, 'Find the interval').ladingStart(
    { schedule, params },
    input.timeMs ?? scheduledMs ?? Date.now(),
  );
  if (started.repeat && scheduledMs !== undefined) return undefined;
  const scope = input.scope ?? started.interval ?? workflowId;
  const isDated = input.pipeline.steps.some(({ options }) => usesRunParams(options));
  return { run: { ...run, params: started.params, scope }, covers: isDated ? started.covers : undefined };
}

export function tagRun({ searchAttributes }: RunInput, { pipeline, params }: Omit<Run, 'id'>): void {
  if (!searchAttributes) return;
  upsertSearchAttributes([
    { key: defineSearchAttributeKey(SEARCH_ATTRIBUTES.pipeline, 'KEYWORD'), value: pipeline },
    { key: defineSearchAttributeKey(SEARCH_ATTRIBUTES.runDate, 'KEYWORD'), value: params?.run_date?.value ?? '' },
  ]);
}
