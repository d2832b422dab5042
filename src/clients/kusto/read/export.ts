/** The distributed read: Kusto exports Parquet files, and each is a split. */

import { toMs } from '../../../core/duration.ts';
import { LadingError, located } from '../../../core/errors.ts';
import type { Schema } from '../../../data/types/types.ts';
import { plainBytes } from '../../../data/vectors/select.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import { openParquet } from '../../../formats/parquet/index.ts';
import { type ByteSource, byteSource } from '../../../storage/store.ts';
import type { Request } from '../../kit/contract.ts';
import type { KustoClient } from '../client/client.ts';
import { awaitOperation } from '../client/operations.ts';
import { containerHandle, containerOfHandle, exportContainers, inContainer, withoutSas } from '../client/storage.ts';
import { blobPrefix } from '../client/temporary.ts';
import { quoteName, quoteSecret, quoteString } from '../kql/quote.ts';
import type { KustoConnection, ReadOptions } from '../options.ts';
import type { KustoColumn, KustoType } from '../type-map.ts';
import { decodeText } from './decode.ts';

export interface ExportedFile {
  readonly container: string;
  readonly path: string;
  readonly rows: number;
  readonly firstRow: number;
}

/** In Parquet, Kusto would cut a datetime to milliseconds and a decimal to (38,18). */
const AS_TEXT: readonly KustoType[] = ['datetime', 'decimal', 'timespan', 'guid'];

function exportCommand(containers: readonly string[], prefix: string, query: string, options: ReadOptions): string {
  const { fileBytes, compression = 'snappy', distribution } = options.export;
  const properties = [
    `namePrefix=${quoteString(prefix)}`,
    `compressionType=${quoteString(compression)}`,
    ...(fileBytes === undefined ? [] : [`sizeLimit=${fileBytes}`]),
    ...(distribution === undefined ? [] : [`distribution=${quoteString(distribution)}`]),
  ];
  const storage = containers.map(quoteSecret).join(', ');
  return `.export async compressed to parquet (${storage}) with (${properties.join(', ')}) <|\n${query}`;
}

function openBlob(url: string, path: string, signal: AbortSignal): Promise<ByteSource> {
  return inContainer(url, async (container) => {
    const found = await container.stat(path, { signal });
    if (found !== undefined) return byteSource(container, path, found.size, { signal });
    throw new LadingError('Permanent', `The exported file ${container.address(path)} is gone. Run it again.`);
  });
}

/** Exports under a prefix of this attempt's own, and trusts only the files that the operation lists. */
export async function exportRows(
  client: KustoClient,
  { options, connection, context }: Request<ReadOptions, KustoConnection>,
  filtered: string,
  columns: readonly KustoColumn[],
): Promise<ExportedFile[]> {
  const containers = await exportContainers(client);
  const projection = columns.map(({ name, type }) =>
    AS_TEXT.includes(type) ? `${quoteName(name)} = tostring(${quoteName(name)})` : quoteName(name),
  );
  const prefix = `${blobPrefix(connection, options.keep ? 'kept' : 'temp', context.id)}/${context.attempt}/part`;
  const text = exportCommand(containers, prefix, `${filtered}\n| project ${projection.join(', ')}`, options);
  try {
    const started = await client.commandWithParameters(text, options.parameters);
    const id = await awaitOperation(client, { started, text, timeLimitMs: toMs(options.timeLimit), repeatable: true });
    const files: ExportedFile[] = [];
    let firstRow = 0;
    for (const { Path, NumRecords } of await client.command(`.show operation ${id} details`)) {
      const url = withoutSas(String(Path));
      const container = containers.find((known) => url.startsWith(`${withoutSas(known)}/`));
      const rows = Number(NumRecords);
      if (container === undefined || !Number.isInteger(rows)) {
        throw new LadingError('Permanent', `Operation ${id} lists a file that was not asked for: ${url}.`);
      }
      const path = decodeURIComponent(url.slice(withoutSas(container).length + 1));
      // Kusto may reach storage that this machine cannot, which is better known while the plan can still change.
      if (rows > 0 && firstRow === 0) await openBlob(container, path, context.signal);
      if (rows > 0) files.push({ container: containerHandle(connection, container), path, rows, firstRow });
      firstRow += rows;
    }
    return files;
  } catch (error) {
    throw located(`The export to ${containers.map(withoutSas).join(', ')} failed`, error);
  }
}

export async function* readExported(
  client: KustoClient,
  file: ExportedFile,
  columns: readonly KustoColumn[],
  schema: Schema,
): AsyncGenerator<Batch> {
  const source = await openBlob(await containerOfHandle(client, file.container), file.path, client.signal);
  let rows = 0;
  for await (const batch of (await openParquet(source)).read({})) {
    const vectors = schema.map((field, i) => {
      const vector = batch.columns[i];
      const kind = batch.schema[i]?.name === field.name ? batch.schema[i].type.kind : undefined;
      if (kind !== undefined && (vector.layout === 'bytes' || vector.layout === 'dictionary')) {
        if (columns[i].type === 'string' && vector.validity === undefined) return vector;
        return decodeText(plainBytes(vector), columns[i].type, field, file.firstRow + rows);
      }
      if (kind === field.type.kind) return vector;
      throw new LadingError(
        'Permanent',
        `Column "${field.name}" changed during the read of ${source.name}. Run it again.`,
      );
    });
    rows += batch.length;
    yield { schema, length: batch.length, columns: vectors };
  }
  if (rows !== file.rows) {
    throw new LadingError('BadData', `${source.name} has ${rows} rows, but Kusto exported ${file.rows}. Run it again.`);
  }
}
