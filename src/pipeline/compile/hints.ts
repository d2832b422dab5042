import type { CompiledStep, StepHints } from '../compiled.ts';
import { downstream, sourcesOf } from '../graph.ts';

function isEmbeddedSql({ kind, options }: CompiledStep): boolean {
  return kind === 'sql' && (options.engine ?? 'embedded') === 'embedded';
}

/** What a read may leave out because the one query that takes its rows does not use it. */
async function pushedFrom(reader: CompiledStep, read: CompiledStep): Promise<StepHints> {
  const tables = Object.keys(reader.inputs).filter((table) => reader.inputs[table].step === read.name);
  if (tables.length !== 1) return {};
  const { pushable } = await import('../../sql/inspect.ts');
  const { columns, where } = await pushable(String(reader.options.query), tables[0]);
  // With a loss, the query sees changed values, so its WHERE may keep rows that the exact ones would not.
  return { columns, where: reader.options.allowLoss === undefined ? where : undefined };
}

/** Tells each step what its readers need of it. */
export async function addHints(steps: readonly CompiledStep[]): Promise<CompiledStep[]> {
  const byName = new Map(steps.map((step) => [step.name, step]));
  const after = downstream(steps, sourcesOf);
  const hinted: CompiledStep[] = [];
  for (const step of steps) {
    const readers = after(step.name).flatMap((name) => byName.get(name) ?? []);
    let hints = step.hints;
    if (readers.some((reader) => isEmbeddedSql(reader) || reader.kind === 'check'))
      hints = { ...hints, format: 'parquet' };
    if (step.kind === 'read' && !hints.watermarkName && readers.length === 1 && isEmbeddedSql(readers[0])) {
      hints = { ...hints, ...(await pushedFrom(readers[0], step)) };
    }
    hinted.push({ ...step, hints });
  }
  return hinted;
}
