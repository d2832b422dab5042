import { loadRegistry } from '../../src/config/plugins.ts';
import { type LoadOptions, loadPipeline } from '../../src/pipeline/compile/load.ts';

const registry = await loadRegistry([]);

/** Compiles a pipeline with the built-in connectors. */
export function compile(pipeline: string | object, options: Partial<LoadOptions> = {}) {
  return loadPipeline(pipeline, { registry, ...options });
}
