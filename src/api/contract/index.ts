/** The tests that every source and sink passes. They load the engine, so they load only when a test asks for them. */
import type { ContractCase, SinkFixture, SourceFixture } from './fixtures.ts';

/**
 * The contract's tests for a write, which run on the driver that pipelines use. They suit any test runner.
 *
 * @example
 * for (const { name, run } of await sinkContract(fixture)) test(name, run);
 */
export async function sinkContract(fixture: SinkFixture): Promise<ContractCase[]> {
  return (await import('./sink-cases.ts')).sinkCases(fixture);
}

/**
 * The contract's tests for a read.
 *
 * @example
 * for (const { name, run } of await sourceContract(fixture)) test(name, run);
 */
export async function sourceContract(fixture: SourceFixture): Promise<ContractCase[]> {
  return (await import('./source-cases.ts')).sourceCases(fixture);
}
