/**
 * A run's id in staging has 16 hex digits: 8 for the second at which it began, then 8 random ones. A step's id adds 16
 * more. So the sweeper can tell from a name alone whose leftover it is, and how old.
 */

export const RUN_ID = /^[0-9a-f]{16}$/;
export const STEP_ID = /^[0-9a-f]{32}$/;

function hex8(value: number): string {
  return (value >>> 0).toString(16).padStart(8, '0');
}

/** `random` is in [0, 1). */
export function newRunId(nowMs: number, random: number): string {
  return hex8(nowMs / 1000) + hex8(random * 2 ** 32);
}

export function newStepId(runId: string, sequence: number, restarts = 0): string {
  return runId + hex8(sequence) + hex8(restarts);
}

export function runIdOf(id: string): string {
  return id.slice(0, 16);
}

export function startOf(id: string): number {
  return Number.parseInt(id.slice(0, 8), 16) * 1000;
}
