import { LadingError } from '../../../core/errors.ts';
import { formatType } from '../../../data/types/type-text.ts';
import type { Field, Schema } from '../../../data/types/types.ts';
import { canFetch } from './fetch.ts';
import type { Relation } from './relation.ts';
import { canStage, riskyToStage } from './staged-columns.ts';

export interface ModeQuestion {
  readonly asked: 'auto' | 'fetch' | 'staged';
  readonly relation: Relation;
  /** The columns to read. */
  readonly schema: Schema;
  readonly hasStaging: boolean;
  estimate(): Promise<{ rows: number; bytes: number }>;
}

/** Below these, one connection delivers the rows before a job would have staged them. */
const LARGE = { rows: 500_000, bytes: 64 << 20 };
/** A table whose files are smaller than this is not worth an estimate. */
const SMALL_TABLE_BYTES = 2 << 20;

function described({ name, type }: Field): string {
  return `Column "${name}" is ${formatType(type)}`;
}

function checkFetch({ schema, hasStaging }: ModeQuestion): 'fetch' {
  const column = schema.find(({ type }) => !canFetch(type));
  if (!column) return 'fetch';
  const fix = hasStaging ? 'Use readMode: staged' : "Set the connection's staging, so that it can be read staged";
  throw new LadingError(
    'Permanent',
    `${described(column)}, and Hive cannot send nested binary exactly. ${fix}, or leave it out.`,
  );
}

function checkStaged({ schema, relation, hasStaging }: ModeQuestion): 'staged' {
  if (!hasStaging) {
    throw new LadingError(
      'Invalid',
      "readMode: staged needs the connection's staging: a place that both the worker and Hive reach.",
    );
  }
  if (relation.asGiven === 'listing')
    throw new LadingError('Invalid', 'Only a SELECT can be staged. Use readMode: fetch.');
  const column = schema.find(({ type }) => !canStage(type));
  if (!column) return 'staged';
  throw new LadingError(
    'Permanent',
    `${described(column)}, which Hive cannot write as ORC. Use readMode: fetch, or leave it out.`,
  );
}

/** The mode that carries every column exactly, and for `auto` the quicker one if both do. */
export async function chooseMode(question: ModeQuestion): Promise<'fetch' | 'staged'> {
  const { asked, relation, schema, hasStaging } = question;
  if (asked === 'staged') return checkStaged(question);
  if (asked === 'fetch' || !hasStaging) return checkFetch(question);
  if (!schema.every(({ type }) => canFetch(type))) return checkStaged(question);
  if (relation.asGiven || schema.some(({ type }) => !canStage(type) || riskyToStage(type))) return 'fetch';
  const tableBytes = Number(relation.table?.properties.totalSize);
  if (tableBytes > 0 && tableBytes < SMALL_TABLE_BYTES) return 'fetch';
  const { rows, bytes } = await question.estimate();
  return rows >= LARGE.rows || bytes >= LARGE.bytes ? 'staged' : 'fetch';
}
