// Writes the JSON Schemas, docs/reference.md and the workflows' list of steps from the built definitions.
// With --check, it fails if they are stale.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { configJsonSchema } from '../dist/src/config/json-schema.js';
import { loadRegistry } from '../dist/src/config/plugins.js';
import { pipelineJsonSchema } from '../dist/src/pipeline/compile/json-schema.js';
import { controlKeys } from '../dist/src/pipeline/step-schema.js';

const registry = await loadRegistry([]);
const [pipeline, config] = [pipelineJsonSchema(registry), configJsonSchema(registry)];

const choicesOf = (schema) => (schema.anyOf ?? schema.oneOf)?.flatMap(choicesOf) ?? [schema];
const cell = (text) => text.replace(/[|<\\*]/g, '\\$&');

function typeOf(schema) {
  const names = choicesOf(schema).flatMap(({ type, enum: values, const: value }) => {
    if (values || value !== undefined) return (values ?? [value]).map((one) => `\`${one}\``);
    return [type ?? 'any'].flat().map((name) => ({ string: 'text', array: 'list', object: 'map' })[name] ?? name);
  });
  return [...new Set(names)].join(', ');
}

/** The ways to sign in to Entra ID, which several keys take, by `method`. */
const signIns = new Map();

function rowsOf({ properties = {}, required = [] }, leftOut, prefix = '') {
  return Object.entries(properties).flatMap(([key, schema]) => {
    if (leftOut.includes(key)) return [];
    const given = JSON.stringify(schema.default);
    const fallback = required.includes(key) ? 'required' : given && !['{}', '[]'].includes(given) ? `\`${given}\`` : '';
    const methods = choicesOf(schema).filter((one) => one.properties?.method);
    if (methods.length > 0) {
      for (const method of methods) signIns.set(method.properties.method.const, method);
      const meaning = `${cell(schema.description ?? '')} See [Sign-in](#sign-in).`;
      return [`| \`${prefix}${key}\` | ${typeOf(schema)} | ${fallback} | ${meaning} |`];
    }
    const inner = choicesOf(schema).flatMap((one) => (one.items ? choicesOf(one.items) : [one]));
    const row = `| \`${prefix}${key}\` | ${typeOf(schema)} | ${fallback} | ${cell(schema.description ?? '')} |`;
    return [row, ...new Set(inner.flatMap((one) => rowsOf(one, [], `${prefix}${key}.`)))];
  });
}

function section(title, schema, leftOut = [], text = undefined) {
  const table = ['| Key | Type | Default | Meaning |', '|---|---|---|---|', ...rowsOf(schema, leftOut)].join('\n');
  return [title, text, table].filter(Boolean).join('\n\n');
}

const steps = choicesOf(pipeline.properties.steps.additionalProperties);
const control = Object.keys(controlKeys);
const own = Object.keys(steps[0].properties).filter((key) => !control.includes(key));
const reference = [
  '# Reference',
  'Every key of a pipeline and of `lading.yaml`. `npm run schemas` writes this page from the schemas that check them.',
  section('## Pipeline', pipeline, ['$schema', 'steps']),
  section('## Every step', steps[0], own),
  ...steps.map((step) => {
    const { const: uses, description } = step.properties.uses;
    return section(`## \`${uses}\``, step, ['uses', ...control], description);
  }),
  section('## Configuration', config, ['$schema', 'connections']),
  ...choicesOf(choicesOf(config.properties.connections)[0].additionalProperties).map((connection) =>
    section(`## Connection \`type: ${connection.properties.type.const}\``, connection, ['type']),
  ),
  '## Sign-in',
  'An `auth` key is a map with a `method` and its keys, or just the name of a method that needs none.',
  ...[...signIns].map(([method, schema]) => section(`### \`method: ${method}\``, schema, ['method'])),
];

const stepNames = [
  "// Written by `npm run schemas` from the connectors' definitions, which are too heavy for Temporal's sandbox.",
  'export const STEP_NAMES = [',
  ...[...registry.steps.keys()].map((uses) => `  '${uses}',`),
  '] as const;',
];

const files = {
  'src/workflows/step-names.ts': stepNames.join('\n'),
  'schemas/pipeline.json': JSON.stringify(pipeline, null, 2),
  'schemas/config.json': JSON.stringify(config, null, 2),
  'docs/reference.md': reference.join('\n\n'),
};
mkdirSync(new URL('../schemas', import.meta.url), { recursive: true });
for (const [name, text] of Object.entries(files)) {
  const path = new URL(`../${name}`, import.meta.url);
  if (!process.argv.includes('--check')) writeFileSync(path, `${text}\n`);
  else if (!existsSync(path) || readFileSync(path, 'utf8') !== `${text}\n`) {
    console.error(`${name} is out of date. Run: npm run schemas`);
    process.exitCode = 1;
  }
}
