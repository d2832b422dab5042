/** Turns the keys of a step, as a workflow sent them, into the request that its connector gets. */
import { z } from 'zod';
import type { Request } from '../clients/kit/contract.ts';
import type { Loss } from '../core/fields.ts';
import { stringsIn } from '../core/json.ts';
import type { Params } from '../core/params.ts';
import { parseOptions } from '../core/problems.ts';
import type { StepOptions } from '../pipeline/compiled.ts';
import { kindKeys, nameKeysOf, rawKeysOf, type StepType } from '../pipeline/step-types.ts';
import { checkName, fillTemplate } from '../pipeline/templates.ts';
import type { Job } from './job.ts';
import { getConnection } from './settings.ts';

function filled(value: unknown, params: Params): unknown {
  if (typeof value === 'string') return fillTemplate(value, params);
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => filled(item, params));
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, filled(member, params)]));
}

/** Only a step's own keys hold code, and a rule's `sql`. A key further in is the user's, as a partition's column is. */
function filledOption(type: StepType, key: string, value: unknown, params: Params | undefined): unknown {
  if (params && nameKeysOf(type).includes(key)) for (const [text] of stringsIn(value, [])) checkName(text);
  if (params === undefined || rawKeysOf(type).includes(key)) return value;
  if (type.kind !== 'check' || key !== 'rules' || !Array.isArray(value)) return filled(value, params);
  return value.map((rule) => ({ ...(filled({ ...rule, sql: undefined }, params) as object), sql: rule?.sql }));
}

/** A step's options, checked again here because a workflow may send anything. `shared` has the keys of its kind. */
export function parseStep(
  job: Job,
  uses: string,
  options: StepOptions,
): Request<unknown, unknown> & { shared: unknown } {
  const { registry, settings, caller } = job.host;
  const type = registry.step(uses);
  const keys = kindKeys(type);
  const params = caller ? undefined : job.call.run.params;
  const entries = Object.entries(options).map(([key, value]) => [key, filledOption(type, key, value, params)] as const);
  const ownKeys = Object.fromEntries(entries.filter(([key]) => !Object.hasOwn(keys, key)));
  const own = (caller ? caller.options : parseOptions(type.options, ownKeys)) as Record<string, unknown>;
  const shared = parseOptions(z.object(keys), Object.fromEntries(entries));
  const named = (): unknown =>
    typeof own.connection === 'string'
      ? getConnection(settings, own.connection, type.connectionType).options
      : undefined;
  const allowLoss = (shared.allowLoss ?? own.allowLoss ?? []) as Loss[];
  return {
    options: own,
    shared,
    connection: caller ? caller.connection : named(),
    context: { ...job.context, allowLoss },
  };
}
