/** A pipeline and its progress as the Markdown that the Temporal UI shows. */

import { formatCount } from '../core/format.ts';
import { escapeMarkdown, shorten } from '../core/markdown.ts';
import type { CompiledPipeline } from './compiled.ts';
import { dependenciesOf } from './graph.ts';
import type { RunReport } from './report.ts';

const SUMMARY_BYTES = 190;
const DETAILS_BYTES = 16_000;
const MOST_ROWS = 40;

export function summaryOf(text: string): string {
  return shorten(escapeMarkdown(text), SUMMARY_BYTES);
}

/** A step's name and what is said of it. */
type Item = readonly [name: string, ...facts: (string | false | undefined)[]];

/** A list, since the UI draws a table's cells with no space between them. */
function listOf(items: readonly Item[]): string {
  const lines = items.slice(0, MOST_ROWS).map(([name, ...facts]) => {
    const said = facts.flatMap((fact) => (fact ? shorten(fact, 150) : [])).join(', ');
    return `- **${escapeMarkdown(name)}**: ${escapeMarkdown(said)}`;
  });
  return lines.join('\n') + (items.length > MOST_ROWS ? `\n\nAnd ${items.length - MOST_ROWS} more steps.` : '');
}

export function describePipeline({ name, description, steps }: CompiledPipeline): {
  staticSummary: string;
  staticDetails: string;
} {
  const chain = [...new Set(steps.filter(({ kind }) => kind !== 'watermark').map(({ uses }) => uses))].join(' → ');
  const items = steps.map((step): Item => {
    const before = dependenciesOf(step);
    return [step.name, step.uses, before.length > 0 && `after ${before.join(' and ')}`];
  });
  const details = [description && escapeMarkdown(description), listOf(items)].filter(Boolean).join('\n\n');
  return { staticSummary: summaryOf(`${name}: ${chain}`), staticDetails: shorten(details, DETAILS_BYTES) };
}

export function describeProgress({ steps, batches }: RunReport): string {
  const all = Object.entries(steps);
  const shown =
    all.length > MOST_ROWS ? all.filter(([, { status }]) => status === 'running' || status === 'failed') : all;
  const items = shown.map(
    ([name, { status, rows, splits, error, warnings }]): Item => [
      name,
      status,
      rows > 0 && `${formatCount(rows)} rows`,
      splits && `${splits.done} of ${splits.total} splits`,
      error ?? warnings?.[0],
    ],
  );
  const done = all.filter(([, { status }]) => status === 'completed').length;
  const heading =
    batches === undefined ? `${done} of ${all.length} steps done` : `${formatCount(batches)} batches done`;
  return `**${heading}**\n\n${listOf(items)}`;
}
