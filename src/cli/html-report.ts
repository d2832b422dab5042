/** A run as one HTML file, with no script and nothing fetched. */

import { formatBytes, formatCount, formatDuration } from '../core/format.ts';
import { shorten } from '../core/markdown.ts';
import type { CompiledPipeline } from '../pipeline/compiled.ts';
import { dependenciesOf, sourcesOf } from '../pipeline/graph.ts';
import { newStepReport, type RunReport, type StepReport } from '../pipeline/report.ts';
import { elapsedOf } from './progress.ts';

/** Markup that is safe as it is. Anything else that goes into `html` is escaped. */
class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

function render(value: unknown): string {
  if (value instanceof Markup) return value.text;
  if (Array.isArray(value)) return value.map(render).join('');
  return String(value ?? '').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function html(parts: TemplateStringsArray, ...values: unknown[]): Markup {
  return new Markup(parts.map((part, i) => part + render(values[i])).join(''));
}

const STYLE = new Markup(`
:root { color-scheme: light dark; --line: #8886; --soft: #888; }
body { font: 15px/1.5 system-ui, sans-serif; margin: 2rem auto; max-width: 70rem; padding: 0 1rem; }
h1 { margin-bottom: 0; } h2 { font-size: 1.1rem; margin-top: 2rem; } p { overflow-wrap: anywhere; }
.completed { --tone: #2a9d5c; } .failed { --tone: #d94040; } .running { --tone: #3a7bd5; }
.cancelled { --tone: #d98e1f; } .pending, .skipped { --tone: #888; }
.status { color: var(--tone); font-weight: 600; } .soft { color: var(--soft); }
.error { border-left: 4px solid #d94040; padding-left: .75rem; white-space: pre-wrap; }
.graph { overflow-x: auto; } svg text { fill: currentColor; font-size: 13px; } svg .soft { fill: var(--soft); }
svg rect { fill: none; stroke: var(--tone); stroke-width: 2; } svg path { fill: none; stroke: var(--soft); } svg .waits { stroke-dasharray: 4; }
table { border-collapse: collapse; width: 100%; } th, td { padding: .35rem .6rem; text-align: left; border-top: 1px solid var(--line); }
.figure { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; } .note td { border: 0; padding-top: 0; }
.timeline { width: 35%; } .bar { background: var(--tone); height: .8rem; min-width: 2px; border-radius: 2px; }`);

const BOX = { width: 190, height: 52, across: 240, down: 72 };

function graph({ steps }: CompiledPipeline, stepOf: (name: string) => StepReport): Markup {
  const places = new Map<string, { x: number; y: number }>();
  const filled = new Map<number, number>();
  for (const step of steps) {
    const x = Math.max(2, ...dependenciesOf(step).map((name) => (places.get(name)?.x ?? 0) + BOX.across));
    const y = filled.get(x) ?? 2;
    filled.set(x, y + BOX.down);
    places.set(step.name, { x, y });
  }
  const at = (name: string): { x: number; y: number } => places.get(name) ?? { x: 0, y: 0 };
  const shapes = steps.map((step) => {
    const { x, y } = at(step.name);
    const { status, rows } = stepOf(step.name);
    const edges = dependenciesOf(step).map((name) => {
      const [fromX, fromY, toY] = [at(name).x + BOX.width, at(name).y + BOX.height / 2, y + BOX.height / 2];
      return html`<path class="${sourcesOf(step).includes(name) ? '' : 'waits'}" d="M${fromX} ${fromY} C${fromX + 25} ${fromY} ${x - 25} ${toY} ${x} ${toY} m-6 -4 l6 4 l-6 4"/>`;
    });
    return html`${edges}<g class="${status}"><title>${step.name}</title><rect x="${x}" y="${y}" width="${BOX.width}" height="${BOX.height}" rx="6"/>
<text x="${x + 10}" y="${y + 21}" font-weight="600">${shorten(step.name, 24)}</text>
<text x="${x + 10}" y="${y + 40}" class="soft">${step.uses} · ${status === 'completed' ? `${formatCount(rows)} rows` : status}</text></g>`;
  });
  return html`<svg role="img" aria-label="The steps and their edges" width="${Math.max(...filled.keys()) + BOX.width + 2}" height="${Math.max(...filled.values()) - 16}">${shapes}</svg>`;
}

function stepRow(name: string, step: StepReport, startMs: number, spanMs: number): Markup {
  const { startedAtMs, endedAtMs = Date.now(), status } = step;
  const percent = (ms: number): string => ((100 * ms) / Math.max(1, spanMs)).toFixed(2);
  const bar =
    startedAtMs === undefined
      ? ''
      : html`<div class="bar" style="margin-left:${percent(startedAtMs - startMs)}%;width:${percent(endedAtMs - startedAtMs)}%"></div>`;
  const notes = [step.summary, ...(step.warnings ?? []).map((text) => `Warning: ${text}`), step.error].filter(Boolean);
  const figures = [formatCount(step.rows), formatBytes(step.bytes), elapsedOf(step), step.attempts];
  return html`<tr class="${status}"><th>${name}</th><td>${step.uses}</td><td class="status">${status}</td>
${figures.map((figure) => html`<td class="figure">${figure}</td>`)}<td class="timeline">${bar}</td></tr>
${notes.map((note) => html`<tr class="note"><td></td><td colspan="7" class="soft">${note}</td></tr>`)}`;
}

export function htmlReport(id: string, pipeline: CompiledPipeline, report: RunReport): string {
  const stepOf = (name: string): StepReport => report.steps[name] ?? newStepReport('');
  const started = Object.values(report.steps).flatMap(({ startedAtMs, endedAtMs }) =>
    startedAtMs === undefined ? [] : [[startedAtMs, endedAtMs ?? Date.now()]],
  );
  const startMs = Math.min(...started.map(([start]) => start));
  const spanMs = Math.max(...started.map(([, end]) => end)) - startMs;
  const when = started.length > 0 ? ` · ${new Date(startMs).toISOString()} · ${formatDuration(spanMs)}` : '';
  const params = Object.entries(pipeline.params).map(
    ([name, { value }]) => html`<tr><th>${name}</th><td>${value ?? 'NULL'}</td></tr>`,
  );
  return html`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${pipeline.name}: ${report.status}</title><style>${STYLE}</style>
<h1>${pipeline.name}</h1>
<p class="${report.status}"><span class="status">${report.status}</span> <span class="soft">· ${id}${when}</span></p>
${pipeline.description && html`<p>${pipeline.description}</p>`}${report.error && html`<p class="error">${report.error}</p>`}
<h2>Graph</h2><div class="graph">${graph(pipeline, stepOf)}</div>
<h2>Steps</h2><table><tr><th>Step</th><th>Uses</th><th>Status</th>${['Rows', 'Size', 'Time', 'Attempts'].map((title) => html`<th class="figure">${title}</th>`)}<th>Timeline</th></tr>
${Object.entries(report.steps).map(([name, step]) => stepRow(name, step, startMs, spanMs))}</table>
${params.length > 0 ? html`<h2>Parameters</h2><table>${params}</table>` : ''}
</html>
`.text;
}
