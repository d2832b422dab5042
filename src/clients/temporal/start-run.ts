import { randomBytes } from 'node:crypto';
import type { Client, WorkflowIdReusePolicy } from '@temporalio/client';
import { LadingError, messageOf } from '../../core/errors.ts';
import { describePipeline } from '../../pipeline/describe.ts';
import { MEMO, type RunInput, SEARCH_ATTRIBUTES, WORKFLOWS } from '../../pipeline/protocol.ts';

const KEYWORD = 2;
const MOST_ID_BYTES = 800;

export function newWorkflowId(name: string): string {
  return `${name}-${new Date().toISOString().replace(/\D/g, '').slice(0, 14)}-${randomBytes(4).toString('hex')}`;
}

export function checkWorkflowId(id: string): void {
  if (id.trim() === '' || Buffer.byteLength(id) > MOST_ID_BYTES || /\p{Cc}/u.test(id)) {
    throw new LadingError('Invalid', `A run's id has 1 to ${MOST_ID_BYTES} bytes, on one line.`);
  }
}

/** Registers Lading's search attributes unless they are there. A run that used an unknown one would hang. */
export async function registerSearchAttributes(client: Client): Promise<void> {
  const names = Object.values(SEARCH_ATTRIBUTES);
  const { namespace } = client.options;
  const query = names.map((name) => `${name} = ""`).join(' and ');
  if (await client.workflow.count(query).then(Boolean, () => false)) return;
  const { operatorService } = client.connection as import('@temporalio/client').Connection;
  await operatorService
    .addSearchAttributes({ namespace, searchAttributes: Object.fromEntries(names.map((name) => [name, KEYWORD])) })
    .catch((cause) => {
      const advice = `Register ${names.join(' and ')} as Keyword attributes of namespace ${namespace}, or turn searchAttributes off.`;
      throw new LadingError('Permanent', `Cannot register the search attributes: ${messageOf(cause)}. ${advice}`, {
        cause,
      });
    });
}

/** What a run is started with, by hand or by a schedule. */
export function runAction(
  input: RunInput,
  taskQueue: string,
): {
  workflowType: string;
  taskQueue: string;
  args: [RunInput];
  memo: Record<string, unknown>;
  staticSummary: string;
  staticDetails: string;
} {
  const { pipeline } = input;
  const workflowType = pipeline.stream ? WORKFLOWS.stream : WORKFLOWS.pipeline;
  return {
    workflowType,
    taskQueue,
    args: [input],
    memo: { [MEMO.pipeline]: pipeline.name },
    ...describePipeline(pipeline),
  };
}

/** False if the id is taken, as `reuse` has it. */
export async function startRun(
  client: Client,
  workflowId: string,
  input: RunInput,
  taskQueue: string,
  reuse: WorkflowIdReusePolicy,
): Promise<boolean> {
  if (input.searchAttributes) await registerSearchAttributes(client);
  const { workflowType, ...action } = runAction(input, taskQueue);
  try {
    await client.workflow.start(workflowType, { ...action, workflowId, workflowIdReusePolicy: reuse });
    return true;
  } catch (error) {
    if ((error as Error).name === 'WorkflowExecutionAlreadyStartedError') return false;
    throw error;
  }
}

/** The argument that a run was started with. */
export async function inputOf(client: Client, workflowId: string): Promise<RunInput> {
  const request = { namespace: client.options.namespace, execution: { workflowId }, maximumPageSize: 1 };
  const { history } = await client.workflowService.getWorkflowExecutionHistory(request);
  const payload = history?.events?.[0]?.workflowExecutionStartedEventAttributes?.input?.payloads?.[0];
  const input = payload && client.options.loadedDataConverter.payloadConverter.fromPayload<RunInput>(payload);
  if (input?.pipeline?.steps) return input;
  throw new LadingError('Invalid', `"${workflowId}" is not the run of a pipeline.`);
}
