/** What is allowed in a pipeline but is probably a mistake. A run, a dry run and `validate` all report it. */

import { stringsIn } from '../core/json.ts';
import { RUN_PARAMS } from '../core/param-values.ts';
import { type CompiledPipeline, type CompiledStep, traitsOf } from './compiled.ts';
import { TEMPLATE_FORMS, templatesIn, unknownForms } from './templates.ts';
import { WATERMARK_INPUT } from './watermark-input.ts';

const OVERWRITES_HISTORY =
  'It overwrites its destination with only the rows that are new since the watermark, so each run removes rows that ' +
  'no later run reads again. Use an append or a merge, or set "onlyNewRows: true" if that is what you want.';

/** Whether DuckDB runs the text under this key of the step's options. It binds `$name`, and fills no template. */
function isEmbeddedSql({ kind, options }: Pick<CompiledStep, 'kind' | 'options'>, key: PropertyKey): boolean {
  return key === 'where' || (kind === 'sql' && key === 'query' && (options.engine ?? 'embedded') === 'embedded');
}

function* unfilled(step: CompiledStep, isParam: (name: string) => boolean): Iterable<string> {
  for (const [text, path] of stringsIn(step.options, [])) {
    const key = String(path[0]);
    if (isEmbeddedSql(step, key) || (key === 'rules' && path.at(-1) === 'sql')) {
      for (const { text: found, name } of templatesIn(text))
        if (isParam(name)) yield `${found} is not filled in "${key}". Write $${name}, with no quotes.`;
    }
    for (const form of unknownForms(text))
      if (isParam(/\w+/.exec(form)?.[0] ?? '')) yield `${form} in "${key}" is left as it is. ${TEMPLATE_FORMS}`;
    if (!step.nameKeys?.includes(key)) continue;
    for (const [found, name] of text.matchAll(/\$(\w+)/g))
      if (isParam(name)) yield `${found} is not filled in "${key}". Write {{${name}}}.`;
  }
}

export function warningsOf({ params }: Pick<CompiledPipeline, 'params'>, step: CompiledStep): string[] {
  if (step.name.includes('@')) return [];
  const { kind, inputs, options } = step;
  const warnings = new Set(unfilled(step, (name) => Object.hasOwn(params, name) || Object.hasOwn(RUN_PARAMS, name)));
  if (
    kind === 'write' &&
    inputs[WATERMARK_INPUT] &&
    traitsOf(step).mode === 'overwrite' &&
    options.onlyNewRows !== true
  )
    warnings.add(OVERWRITES_HISTORY);
  return [...warnings];
}
