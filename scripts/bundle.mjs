// Joins the command, and the code of the worker's threads, into one file each. Finding, reading and compiling their
// 2,000 modules one by one would take most of a short run. src/system/bundle.ts loads them.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

/** Plain JavaScript that most runs load. Lading's other dependencies are required from where they are installed. */
const INLINED =
  /^(@temporalio\/|@duckdb\/|(commander|fastest-levenshtein|log-update|p-limit|picomatch|protobufjs|yaml|zod)$)/;

const BUNDLES = {
  // A user's task is given Arrow tables, which must be of the same classes as its own.
  command: { entry: 'cli/program.js', isInlined: (name) => INLINED.test(name) },
  thread: { entry: 'activities/thread.js', isInlined: (name) => INLINED.test(name) || name === 'apache-arrow' },
};

const SHARED = {
  bundle: true,
  write: false,
  metafile: true,
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  lineLimit: 200,
  legalComments: 'none',
  logLevel: 'error',
};

/** Modules of inlined packages that look for files beside them. Each is required, on first use, as `via` would. */
const INSTALLED = [
  { from: /@duckdb.node-api/, path: '@duckdb/node-bindings', via: '@duckdb/node-api', id: '@duckdb/node-bindings' },
  { from: /core-bridge.index/, path: './common', via: '@temporalio/worker', id: '@temporalio/core-bridge/common.js' },
  { from: /@temporalio.worker/, path: './workflow/bundler', via: '@temporalio/worker', id: './workflow/bundler.js' },
  { from: /@temporalio.worker/, path: './debug-replayer', via: '@temporalio/worker', id: './debug-replayer/index.js' },
  { from: /@temporalio.worker/, path: 'source-map', via: '@temporalio/worker', id: 'source-map' },
];

function installedModule({ via, id }) {
  const load = `require('node:module').createRequire(require.resolve('${via}'))('${id}')`;
  if (via !== '@temporalio/worker') return `module.exports = ${load};`;
  return `module.exports = new Proxy({}, { get: (_, name) => ${load}[name] });`;
}

function dependencies(isInlined) {
  return {
    name: 'dependencies',
    setup(bundler) {
      // The sandbox runs programs that lie beside its modules. gRPC reads .proto files only for its debugging services.
      bundler.onResolve({ filter: /^\.\.\/\.\.\/sandbox\/|^@grpc\/proto-loader$/ }, ({ path }) => ({
        path: path.replace('../../', '../'),
        external: true,
      }));
      bundler.onResolve({ filter: /^[^.]|^\.\/(common|workflow\/bundler|debug-replayer)$/ }, ({ path, importer }) => {
        const installed = INSTALLED.find((entry) => entry.path === path && entry.from.test(importer));
        if (installed) return { path: installed.id, namespace: 'installed', pluginData: installed };
        if (path === 'apache-arrow' && !isInlined(path)) return { path, namespace: 'as-imported' };
        const isOwn = importer !== '' && !importer.includes('node_modules') && !path.startsWith('.');
        return isOwn && !isInlined(path) ? { path, external: true } : undefined;
      });
      bundler.onLoad({ filter: /./, namespace: 'installed' }, ({ pluginData }) => ({
        contents: installedModule(pluginData),
      }));
      // Its CommonJS build has other classes than those that a user's `import` gives.
      bundler.onLoad({ filter: /./, namespace: 'as-imported' }, ({ path }) => ({
        contents: `module.exports = require(require.resolve(String('${path}')).replace(/js$/, 'mjs'));`,
      }));
      bundler.onLoad({ filter: /threaded-vm\.js$/ }, ({ path }) => {
        const thread = "require.resolve('./workflow-worker-thread')";
        const source = readFileSync(path, 'utf8');
        if (!source.includes(thread)) throw new Error(`${path} no longer starts its thread with ${thread}.`);
        return { contents: source.replace(thread, thread.replace('./', '@temporalio/worker/lib/workflow/')) };
      });
    },
  };
}

function write(path, text) {
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
}

function licences(root, inputs) {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  return [...folders].sort().map((folder) => {
    const read = (name) => readFileSync(join(root, folder, name), 'utf8');
    const { name, version, license } = JSON.parse(read('package.json'));
    const texts = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [`# ${name} ${version} (${license})`, ...texts.map(read)].join('\n\n');
  });
}

/** The process that runs SQL starts for many short runs. It is small enough to need no cache of compiled code. */
async function bundleSql(root, folder) {
  const { outputFiles, metafile } = await build({
    ...SHARED,
    absWorkingDir: root,
    entryPoints: ['./dist/src/sql/session-main.js'],
    plugins: [dependencies((name) => INLINED.test(name))],
  });
  write(join(folder, 'sql.cjs'), outputFiles[0].text);
  return Object.keys(metafile.inputs);
}

export async function bundlePrograms(root) {
  const folder = join(root, 'dist/bundles');
  const made = ['dist/.tsbuildinfo', 'package.json', 'scripts/bundle.mjs', 'node_modules/.package-lock.json'];
  const changedMs = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs;
  const stamp = JSON.stringify(made.map(changedMs));
  if (existsSync(join(folder, '.inputs')) && readFileSync(join(folder, '.inputs'), 'utf8') === stamp) return;
  mkdirSync(folder, { recursive: true });
  const inputs = [];
  for (const [name, { entry, isInlined }] of Object.entries(BUNDLES)) {
    const { outputFiles, metafile } = await build({
      absWorkingDir: root,
      entryPoints: [`./dist/src/${entry}`],
      ...SHARED,
      // Code from V8's cache cannot use import().
      supported: { 'dynamic-import': false },
      define: { 'import.meta.url': '__url' },
      plugins: [dependencies(isInlined)],
    });
    const code = `(function (module, require, __url) {${outputFiles[0].text}})`;
    write(join(folder, `${name}.js`), `// ${createHash('sha256').update(code).digest('hex')}\n${code}`);
    inputs.push(...Object.keys(metafile.inputs));
  }
  inputs.push(...(await bundleSql(root, folder)));
  write(join(folder, 'LICENSES.txt'), licences(root, inputs).join('\n\n'));
  write(join(folder, '.inputs'), stamp);
}
