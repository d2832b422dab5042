import { Command } from 'commander';
import { plural } from '../core/format.ts';
import { configOption, type ParamFlags, paramOption } from './options.ts';
import { print, say } from './output.ts';

interface Flags extends ParamFlags {
  readonly config?: string;
  readonly graph?: boolean;
  readonly connections: boolean;
}

async function validate(file: string, flags: Flags): Promise<void> {
  const [{ compileScopeOf, loadConfig, loadConnectors }, { loadPipeline }, { toMermaid }, { warningsOf }] =
    await Promise.all([
      import('../config/config.ts'),
      import('../pipeline/compile/load.ts'),
      import('../pipeline/mermaid.ts'),
      import('../pipeline/warnings.ts'),
    ]);
  const scope = flags.connections
    ? compileScopeOf(await loadConfig(flags.config))
    : { registry: await loadConnectors(flags.config) };
  const pipeline = await loadPipeline(file, { params: flags.param, checkOnly: true, ...scope });
  const steps = pipeline.steps.filter(({ name }) => !name.includes('@'));
  for (const step of steps) for (const warning of warningsOf(pipeline, step)) say(`${step.name}: warning: ${warning}`);
  print(
    flags.graph
      ? toMermaid(pipeline)
      : `${file} is valid: pipeline "${pipeline.name}" with ${plural(steps.length, 'step')}.`,
  );
}

export function validateCommand(): Command {
  return new Command('validate')
    .summary('check a pipeline without running it')
    .description(
      'Checks a pipeline and the configuration: keys, edges, SQL syntax, parameters and connection names. It connects to nothing.',
    )
    .argument('<file>', 'a pipeline in YAML, JSON or TypeScript')
    .addOption(configOption())
    .addOption(paramOption())
    .option('--graph', 'print the pipeline as a Mermaid flowchart')
    .option('--no-connections', 'do not check connection names, where only the workers have the configuration')
    .action(validate);
}
