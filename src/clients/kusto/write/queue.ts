/**
 * Queued ingestion: a status row, then a queue message, then polling. The ingest SDK's own version of this waits
 * seconds for each blob, may send a message twice, and drops the causes of its failures.
 */
import { randomInt } from 'node:crypto';
import { TableClient } from '@azure/data-tables';
import { QueueClient } from '@azure/storage-queue';
import { LadingError } from '../../../core/errors.ts';
import { digest } from '../../../system/digest.ts';
import type { KustoClient } from '../client/client.ts';
import { poll } from '../client/operations.ts';
import { askStorage, containerOfHandle, ingestionResources, mayRemoveFrom, withoutSas } from '../client/storage.ts';
import type { UploadedBlob } from './upload.ts';

export interface Ingestion {
  readonly table: string;
  readonly mapping: string | undefined;
  readonly tags: readonly string[];
  readonly ingestIfNotExists?: string | undefined;
  readonly creationTime: string | undefined;
  readonly flushImmediately: boolean;
  /** Have the service delete the blob once it is ingested. */
  readonly deleteBlob: boolean;
}

interface Status {
  readonly Status: string;
  readonly ErrorCode?: string;
  readonly FailureStatus?: string;
  readonly OperationId?: unknown;
  /** Lading's own: the message has been sent. */
  readonly LadingSent?: boolean;
}

/** The SDK's default pauses add up to minutes, and the step has retries of its own. */
const QUEUE_OPTIONS = { retryOptions: { maxTries: 4, retryDelayInMs: 500, maxRetryDelayInMs: 4000 } };
const REPORT_ALL = 2;
const REPORT_TO_TABLE = 1;
const PASSING_CODES =
  /^(General_(ThrottledIngestion|InternalServerError|TransientSchemaMismatch|RetryAttemptsExceeded)|Timeout|OutOfMemory|Unknown|Download_(UnknownError|Transient\w+))$/;

/** The same for every attempt to queue one blob. The service wants the form of a version 4 UUID. */
function sourceId(blobName: string): string {
  return digest('blob', blobName).replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');
}

async function onStatusTable<T>(
  client: KustoClient,
  use: (table: TableClient, options: { abortSignal: AbortSignal }) => Promise<T>,
): Promise<T> {
  const { statusTable } = await ingestionResources(client);
  const { origin, pathname, search, protocol } = new URL(statusTable);
  const cut = pathname.lastIndexOf('/');
  const options = {
    retryOptions: { maxRetries: 3, retryDelayInMs: 500 },
    allowInsecureConnection: protocol === 'http:',
  };
  const table = new TableClient(origin + pathname.slice(0, cut) + search, pathname.slice(cut + 1), options);
  return askStorage(statusTable, client.signal, (limits) => use(table, limits));
}

function unless(status: number): (error: { statusCode?: number }) => undefined {
  return (error) => {
    if (error.statusCode !== status) throw error;
    return undefined;
  };
}

function statusOf(client: KustoClient, blobName: string): Promise<Status | undefined> {
  const id = sourceId(blobName);
  return onStatusTable(client, (table, options) => table.getEntity<Status>(id, id, options).catch(unless(404)));
}

export async function isPending(client: KustoClient, blobName: string): Promise<boolean> {
  return (await statusOf(client, blobName))?.Status === 'Pending';
}

function landed({ Status, ErrorCode }: Status): boolean {
  return Status === 'Succeeded' || ErrorCode === 'Skipped_IngestByTagAlreadyExists';
}

function mayPass({ Status, ErrorCode = '', FailureStatus }: Status): boolean {
  return Status === 'Failed' && (FailureStatus === 'Transient' || PASSING_CODES.test(ErrorCode));
}

async function messageFor(client: KustoClient, blob: UploadedBlob, ingestion: Ingestion): Promise<object> {
  const { statusTable, authorizationContext } = await ingestionResources(client);
  const container = await containerOfHandle(client, blob.container);
  const id = sourceId(blob.name);
  const { tags, ingestIfNotExists } = ingestion;
  return {
    Id: id,
    BlobPath: `${withoutSas(container)}/${blob.name}${new URL(container).search}`,
    RawDataSize: blob.bytes,
    DatabaseName: client.connection.database,
    TableName: ingestion.table,
    RetainBlobOnSuccess: !(ingestion.deleteBlob && mayRemoveFrom(client.connection, container)),
    FlushImmediately: ingestion.flushImmediately,
    IgnoreSizeLimit: false,
    ReportLevel: REPORT_ALL,
    ReportMethod: REPORT_TO_TABLE,
    SourceMessageCreationTime: new Date().toISOString(),
    IngestionStatusInTable: { tableConnectionString: statusTable, partitionKey: id, rowKey: id },
    ApplicationForTracing: 'Lading',
    AdditionalProperties: {
      authorizationContext,
      format: 'csv',
      ingestionMapping: ingestion.mapping,
      ingestionMappingType: ingestion.mapping && 'Csv',
      tags: tags.length > 0 ? JSON.stringify(tags) : undefined,
      ingestIfNotExists: ingestIfNotExists && JSON.stringify([ingestIfNotExists]),
      creationTime: ingestion.creationTime,
    },
  };
}

/** Queues a blob, unless an earlier attempt did and that has not failed in a way that may pass. */
export async function queueBlob(client: KustoClient, blob: UploadedBlob, ingestion: Ingestion): Promise<void> {
  const keys = { partitionKey: sourceId(blob.name), rowKey: sourceId(blob.name) };
  const pending = {
    ...keys,
    Status: 'Pending',
    Database: client.connection.database,
    Table: ingestion.table,
    IngestionSourceId: keys.rowKey,
    IngestionSourcePath: `${withoutSas(blob.container)}/${blob.name}`,
  };
  // The row comes first: written later, it could cover the status of a service that is quick.
  const isNew = await onStatusTable(client, (table, options) =>
    table.createEntity(pending, options).catch(unless(409)),
  );
  const earlier = isNew ? undefined : await statusOf(client, blob.name);
  if (earlier !== undefined && mayPass(earlier)) {
    await onStatusTable(client, (table, options) => table.updateEntity(pending, 'Replace', options));
  } else if (earlier !== undefined && (earlier.Status !== 'Pending' || earlier.LadingSent)) return;

  const { queues } = await ingestionResources(client);
  const url = queues[randomInt(queues.length)];
  const text = Buffer.from(JSON.stringify(await messageFor(client, blob, ingestion))).toString('base64');
  await askStorage(url, client.signal, (options) =>
    new QueueClient(url, undefined, QUEUE_OPTIONS).sendMessage(text, options),
  );
  await onStatusTable(client, (table, options) => table.updateEntity({ ...keys, LadingSent: true }, 'Merge', options));
}

/** The service's own details may quote a row, so the error says where to find them. */
function ingestionError(client: KustoClient, blob: UploadedBlob, table: string, status: Status): LadingError {
  const { Status, ErrorCode = 'no code', OperationId } = status;
  const operation = typeof OperationId === 'object' ? (OperationId as { value?: string })?.value : OperationId;
  const advice =
    /Forbidden/.test(ErrorCode) && !ErrorCode.startsWith('Download')
      ? `Grant the role Table Ingestor on ${table}.`
      : `For details, run: .show ingestion failures | where OperationId == "${operation}"`;
  const what = `${withoutSas(blob.container)}/${blob.name} into ${table}`;
  const message = `${client.place} did not ingest ${what}: ${Status} (${ErrorCode}). ${advice}`;
  return new LadingError(mayPass(status) ? 'Transient' : 'Permanent', message, { code: ErrorCode });
}

export async function awaitBlobs(
  client: KustoClient,
  blobs: readonly UploadedBlob[],
  table: string,
  timeLimitMs: number,
): Promise<void> {
  const deadline = Date.now() + timeLimitMs;
  for (const blob of blobs) {
    const status = await poll(deadline - Date.now(), client.signal, async () => {
      const found = await statusOf(client, blob.name);
      return found?.Status === 'Pending' ? undefined : found;
    });
    if (status === undefined) {
      const advice = "Raise timeLimit, or look at the cluster's ingestion load.";
      throw new LadingError(
        'Transient',
        `${client.place} did not ingest ${blob.name} into ${table} in time. ${advice}`,
      );
    }
    if (!landed(status)) throw ingestionError(client, blob, table, status);
  }
}
