/** Reads a query's reply. HTTP 200 only says that the query started, so every later sign of failure is looked for. */

import { LadingError } from '../../../../core/errors.ts';
import { BytesBuilder } from '../../../../data/vectors/bytes-builder.ts';
import { BATCH_BYTES, BATCH_ROWS, type BytesVector } from '../../../../data/vectors/vector.ts';
import { type Attempt, brokenReply, partialFailure } from '../../errors.ts';
import { type KustoColumn, kustoColumn } from '../../type-map.ts';
import { type FrameFields, type FrameHandler, FrameScanner, parseJson } from './scanner.ts';

/** Rows as the text that Kusto sent: JSON for a dynamic value, and with no quotes for any other. */
export interface TextRows {
  readonly columns: readonly KustoColumn[];
  readonly length: number;
  readonly cells: readonly BytesVector[];
}

interface Table {
  readonly kind: unknown;
  readonly columns: readonly KustoColumn[];
  rows: number;
}

const ERROR_LEVEL = 2;

function appendCell(builder: BytesBuilder, dynamic: boolean, bytes: Buffer, start: number, end: number): void {
  if (bytes[start] === 0x6e) builder.appendNull();
  else if (dynamic || bytes[start] !== 0x22) builder.append(bytes, start, end);
  else {
    let at = start;
    while (at < end && bytes[at] !== 0x5c) at++;
    if (at === end) builder.append(bytes, start + 1, end - 1);
    else builder.appendText(parseJson(bytes, start, end) as string);
  }
}

class Collector implements FrameHandler {
  readonly ready: TextRows[] = [];
  complete = false;
  readonly #attempt: Attempt;
  readonly #tables = new Map<unknown, Table>();
  #current: Table | undefined;
  #primary: Table | undefined;
  #builders: BytesBuilder[] = [];
  #length = 0;
  #size = 0;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  rows(fields: FrameFields): void {
    if (fields.TableFragmentType === 'DataReplace') {
      throw new LadingError('Invalid', 'Kusto replaced rows it had sent. Remove results_progressive_enabled.');
    }
    this.#current = fields.FrameType === 'TableFragment' ? this.#tables.get(fields.TableId) : this.#open(fields);
  }

  row(bytes: Buffer, bounds: readonly number[], cells: number): void {
    const table = this.#current;
    if (table?.columns.length !== cells) throw new SyntaxError('a row does not match its columns');
    table.rows++;
    if (table === this.#primary) {
      for (let i = 0; i < cells; i++) {
        appendCell(this.#builders[i], table.columns[i].type === 'dynamic', bytes, bounds[2 * i], bounds[2 * i + 1]);
      }
      this.#size += bounds[2 * cells - 1] - bounds[0];
      if (++this.#length === BATCH_ROWS || this.#size >= BATCH_BYTES) this.flush();
    } else if (table.kind === 'QueryCompletionInformation') {
      const status = Object.fromEntries(
        table.columns.map(({ name }, i) => [name, parseJson(bytes, bounds[2 * i], bounds[2 * i + 1])]),
      );
      if (typeof status.Level === 'number' && status.Level <= ERROR_LEVEL) {
        throw partialFailure(this.#attempt, `${status.StatusCodeName ?? ''} ${status.Payload ?? ''}`);
      }
    }
  }

  failure(report: FrameFields): void {
    throw partialFailure(this.#attempt, [report.OneApiErrors ?? report.Exceptions].flat()[0]);
  }

  frame(fields: FrameFields): void {
    if (Array.isArray(fields.OneApiErrors) && fields.OneApiErrors.length > 0) this.failure(fields);
    if (fields.HasErrors === true) this.failure(fields);
    if (fields.Cancelled === true) throw partialFailure(this.#attempt, 'The query was cancelled');
    if (fields.FrameType === 'TableHeader') this.#open(fields);
    if (fields.FrameType === 'TableCompletion' && fields.RowCount !== this.#tables.get(fields.TableId)?.rows) {
      throw new SyntaxError('a table does not have the number of rows that it states');
    }
    if (fields.FrameType === 'DataSetCompletion') this.complete = this.#primary !== undefined;
  }

  flush(): void {
    const columns = this.#primary?.columns ?? [];
    this.ready.push({ columns, length: this.#length, cells: this.#builders.map((builder) => builder.finish()) });
    this.#builders = columns.map(() => new BytesBuilder());
    this.#length = this.#size = 0;
  }

  #open({ TableId, TableKind, Columns }: FrameFields): Table {
    if (!Array.isArray(Columns)) throw new SyntaxError('a table has rows before its columns');
    const columns = Columns.map((column) => kustoColumn(column.ColumnName, column.ColumnType));
    const table = { kind: TableKind, columns, rows: 0 };
    this.#tables.set(TableId, table);
    if (TableKind !== 'PrimaryResult') return table;
    if (this.#primary !== undefined) {
      throw new LadingError('Invalid', 'The query has several results. Keep one, or join them with union.');
    }
    this.#primary = table;
    this.#builders = columns.map(() => new BytesBuilder());
    return table;
  }
}

/** Yields at least once, perhaps with no rows. The rows count only if the iteration ends without an error. */
export async function* readQueryReply(
  attempt: Attempt,
  body: AsyncIterable<Buffer> | Iterable<Buffer>,
): AsyncGenerator<TextRows> {
  const collector = new Collector(attempt);
  const scanner = new FrameScanner(collector);
  try {
    for await (const chunk of body) {
      scanner.push(chunk);
      yield* collector.ready.splice(0);
    }
    if (!scanner.finish() || !collector.complete) throw new SyntaxError('it ends before its last frame');
  } catch (error) {
    throw error instanceof SyntaxError ? brokenReply(attempt, error.message) : error;
  }
  collector.flush();
  yield* collector.ready;
}
