import { Command } from 'commander';
import type { Finding } from '../api/check.ts';
import { configOption, jsonOption } from './options.ts';
import { print, printJson } from './output.ts';

async function checkAll(
  names: readonly string[],
  flags: { readonly config?: string; readonly json?: boolean },
): Promise<void> {
  const [{ loadConfig }, { check }, { getConnection }] = await Promise.all([
    import('../config/config.ts'),
    import('../api/check.ts'),
    import('../engine/settings.ts'),
  ]);
  const config = await loadConfig(flags.config);
  for (const name of names) getConnection(config, name);
  const findings: Finding[] = [];
  for await (const finding of check(config, names.length > 0 ? names : Object.keys(config.connections))) {
    findings.push(finding);
    if (!flags.json) print(`${finding.status.padEnd(8)}${finding.name}: ${finding.message}`);
  }
  if (flags.json) printJson(findings);
  process.exitCode = findings.some(({ status }) => status === 'failed') ? 1 : 0;
}

export function checkCommand(): Command {
  return new Command('check')
    .summary('prove the connections and the staging')
    .description('Signs in to each connection from this machine and tries each staging place, and explains what fails.')
    .argument('[connections...]', 'the connections to prove (default: all)')
    .addOption(configOption())
    .addOption(jsonOption())
    .action(checkAll);
}
