// Compiles the source into dist/, bundles the workflows so that no worker has to, and bundles the programs.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundlePrograms } from './bundle.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const require = createRequire(import.meta.url);

function compile() {
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc, '--noCheck'], { cwd: root, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
  chmodSync(join(dist, 'src/cli/main.js'), 0o755);
}

/** Stands for all that goes into the bundle. */
function bundleInputs() {
  const hash = createHash('sha256').update(require('@temporalio/workflow/package.json').version);
  const files = readdirSync(join(dist, 'src'), { recursive: true }).filter((name) => name.endsWith('.js'));
  for (const name of files.sort()) hash.update(readFileSync(join(dist, 'src', name)));
  return hash.update(readFileSync(fileURLToPath(import.meta.url))).digest('hex');
}

async function bundle() {
  const [path, stamp, inputs] = [join(dist, 'workflow-bundle.js'), join(dist, '.bundle-inputs'), bundleInputs()];
  if (existsSync(path) && existsSync(stamp) && readFileSync(stamp, 'utf8') === inputs) return;
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const workflowsPath = join(dist, 'src/workflows/index.js');
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
  // A worker parses the source map each time it starts, and Lading's failures carry no stack to map.
  const map = Buffer.from(
    JSON.stringify({ version: 3, file: 'workflow-bundle.js', sources: [], names: [], mappings: '' }),
  );
  writeFileSync(`${path}.new`, code.replace(/(?<=sourceMappingURL=data:[^,\n]*,)[\w+/=]+\s*$/, map.toString('base64')));
  renameSync(`${path}.new`, path);
  writeFileSync(stamp, inputs);
}

compile();
await bundle();
await bundlePrograms(root);
