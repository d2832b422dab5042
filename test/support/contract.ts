/** Runs the suites that `lading/connector` exports on the built-in connectors. */
import { describe, test } from 'vitest';
import type { ContractCase, SinkFixture, SourceFixture } from '../../src/api/contract/fixtures.ts';
import { sinkCases } from '../../src/api/contract/sink-cases.ts';
import { sourceCases } from '../../src/api/contract/source-cases.ts';

function suite(title: string, cases: ContractCase[]) {
  describe(title, () => {
    for (const { name, run } of cases) test(name, run);
  });
}

/** What every built-in sink but Kusto's keeps. */
export const FLAT_TYPES = [
  'boolean',
  'int8',
  'int16',
  'int32',
  'int64',
  'float32',
  'float64',
  'decimal',
  'string',
  'binary',
  'date',
  'timestamp',
] as const;
export const NESTED_TYPES = ['list', 'map', 'struct'] as const;

export function sinkContract(name: string, fixture: SinkFixture) {
  suite(`${name} keeps the sink contract`, sinkCases(fixture));
}

export function sourceContract(name: string, fixture: SourceFixture) {
  suite(`${name} keeps the source contract`, sourceCases(fixture));
}
