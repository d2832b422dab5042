import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { program } from '../../src/cli/program.ts';
import { loadConfig } from '../../src/config/config.ts';
import { examples } from '../runs/support.ts';
import { project, ROOT } from '../support/cli.ts';
import { compile } from '../support/pipelines.ts';
import { snippets, typeErrors } from './support.ts';

const isMap = (value) => typeof value === 'object' && value !== null;

/** A pipeline around some steps, with stand-ins for the steps and parameters that they name. */
function around(steps, text: string) {
  const sources = Object.values<any>(steps).flatMap(({ from = [], needs = [] }) => [from, needs].flat());
  const missing = sources.filter((name) => !(name in steps)).map((name) => [name, { uses: 'sql', query: 'select 1' }]);
  const names = [...text.matchAll(/(?:\$|\{\{)([a-z]\w*)/g)].map(([, name]) => name);
  const params = names.filter((name) => !/^(run|interval)_/.test(name)).map((name) => [name, 'text']);
  return { name: 'snippet', params: Object.fromEntries(params), steps: { ...Object.fromEntries(missing), ...steps } };
}

/** A snippet is a pipeline or a configuration, or a part of one. */
async function checkYaml(text: string) {
  const value = parse(text);
  const members = Object.values<any>(value);
  const pipeline = (whole) => compile(whole, { checkOnly: true });
  const config = (whole) => loadConfig(undefined, project({ 'lading.yaml': whole }));
  for (const [, name] of text.matchAll(/\$\{(\w+)\}/g)) vi.stubEnv(name, 'sig=secret');
  if (value.steps) return pipeline(value.name ? value : { ...value, ...around(value.steps, text) });
  if (members.every((one) => isMap(one) && one.uses)) return pipeline(around(value, text));
  if (value.where) return pipeline(around({ rows: { uses: 'file.read', path: 'a.csv', ...value } }, text));
  if (members.every((one) => isMap(one) && one.type)) return config({ connections: value });
  return config(value.url ? { connections: { hive: { type: 'hive', ...value } } } : value);
}

test.each(snippets('yaml'))('the YAML of $place is valid', async ({ text }) => {
  await expect(checkYaml(text)).resolves.toBeTruthy();
});

test('a wrong snippet is caught', async () => {
  await expect(checkYaml('rows: { uses: file.read, pth: a.csv }')).rejects.toThrow('pth');
  await expect(checkYaml('stagng: here')).rejects.toThrow('stagng');
});

test('each example is valid', async () => {
  const names = readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.yaml'));
  for (const name of [...names, 'starter/pipeline.yaml'])
    await expect(compile(join(ROOT, 'examples', name), { checkOnly: true })).resolves.toBeTruthy();
});

test('the TypeScript of the manual and the examples compiles', async () => {
  const files = snippets('ts').map(({ place, text }) => [`snippets/${place}.ts`, text]);
  const cwd = examples(Object.fromEntries(files));
  expect(await typeErrors(cwd, ['snippets', 'client.ts', 'own-workflow', 'task', 'plugin'])).toBe('');
});

test('the commands, flags and scripts that the manual shows exist', () => {
  const { scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const lines = snippets('sh').flatMap(({ text }) =>
    text.split('\n').map((line) => line.replace(/"[^"]*"|'[^']*'|#.*/g, '')),
  );
  const unknown = lines.flatMap((line) => {
    const script = /npm run (?:-s )?([\w:]+)/.exec(line)?.[1];
    if (script) return script in scripts ? [] : [script];
    const words = /(?:^|npx |worker )lading (.*)/.exec(line)?.[1].trim().split(/\s+/) ?? [];
    let command = program;
    return words.filter((word) => {
      if (word.startsWith('--')) return !command.options.some(({ long }) => long === word);
      const sub = command.commands.find((one) => one.name() === word);
      command = sub ?? command;
      return !sub && command.commands.length > 0;
    });
  });
  expect(unknown).toEqual([]);
});

test('each link in the manual leads to a file, and to a heading in it', () => {
  const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
  const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
  const anchors = (path: string) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages
    .filter((page) => page.endsWith('.md'))
    .flatMap((page) =>
      [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)]
        .filter(([, file, anchor]) => {
          const path = file ? join(dirname(page), file) : page;
          return !existsSync(join(ROOT, path)) || (anchor !== undefined && !anchors(path).includes(anchor));
        })
        .map(([link]) => `${page}: ${link}`),
    );
  expect(broken).toEqual([]);
});
