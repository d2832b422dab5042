/** The source's imports, as esbuild parses and resolves them. */
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build } from 'esbuild';

/** For each file below `root`, what it imports: files by their paths from `root`, and packages by their names. */
export type Graph = Map<string, string[]>;

/** Turns imports of types into imports of values, which esbuild then keeps. */
const typesToo = {
  name: 'types too',
  setup: (bundler) =>
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const text = readFileSync(path, 'utf8');
      const typed = text.matchAll(/^(?:import|export) type [^;=]*? from '(.+)';|typeof import\('(.+?)'\)/gm);
      return { loader: 'ts', contents: text + [...typed].map(([, a, b]) => `import '${a ?? b}';`).join('') };
    }),
};

/** At run time, `import()` counts too. */
export async function importGraph(root: string, when: 'run time' | 'with types'): Promise<Graph> {
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: files.map((name) => join(root, name)),
    outdir: 'unused',
    format: 'esm',
    platform: 'node',
    packages: 'external',
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
    plugins: when === 'with types' ? [typesToo] : [],
    logLevel: 'error',
    bundle: true,
    splitting: true,
    write: false,
    metafile: true,
  });
  const inside = Object.entries(metafile.inputs).filter(([file]) => !relative(root, join(root, file)).startsWith('..'));
  return new Map(inside.map(([file, { imports }]) => [file, [...new Set(imports.map(({ path }) => path))]]));
}

export function edgesOf(graph: Graph): [from: string, to: string][] {
  return [...graph].flatMap(([from, targets]) => targets.map((to): [string, string] => [from, to]));
}

/** All that these files import, directly or not. */
export function reachedFrom(graph: Graph, ...files: string[]): string[] {
  const reached = new Set(files);
  for (const file of reached) for (const target of graph.get(file) ?? []) reached.add(target);
  return [...reached];
}

export function circlesIn(graph: Graph): string[] {
  const [circles, done, path]: [string[], Set<string>, string[]] = [[], new Set(), []];
  const visit = (file: string) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
    if (path.includes(file) || done.has(file)) return;
    path.push(file);
    for (const target of graph.get(file) ?? []) visit(target);
    done.add(path.pop()!);
  };
  for (const file of graph.keys()) visit(file);
  return circles;
}
