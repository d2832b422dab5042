import { writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { gzipSync } from 'node:zlib';
import proto from '@temporalio/proto';

const { History } = proto.temporal.api.history.v1;

/** Writes a workflow's history as replay.test.ts reads it, without the name of the machine. */
export async function saveHistory(temporal, { workflowId, runId, type }, file: URL) {
  const history = await temporal.workflow.getHandle(workflowId, runId).fetchHistory();
  const bytes = Buffer.from(History.encode(History.fromObject(history)).finish()).toString('latin1');
  const anonymous = bytes.replaceAll(`@${hostname()}`, `@${'x'.repeat(hostname().length)}`);
  const content = { workflowId, type, history: Buffer.from(anonymous, 'latin1').toString('base64') };
  writeFileSync(file, gzipSync(JSON.stringify(content)));
}
