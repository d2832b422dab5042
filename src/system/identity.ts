import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../core/errors.ts';

/**
 * Names one process for ever, as `PID-START`. A later process that is given the same pid has another start time, so it
 * is never taken for this one. It is safe in a file name.
 */
export type ProcessId = string;

let bootId: string | undefined;
let ownId: ProcessId | undefined;

function linuxStart(pid: number): string | undefined {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (fields[0] === 'Z' && fields[17] === '1') return undefined; // A zombie whose threads have all ended.
  bootId ??= readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').slice(0, 8);
  return `${bootId}${fields[19]}`;
}

function output(command: string, args: string[]): string {
  const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
  return execFileSync(command, args, { encoding: 'utf8', env, stdio: 'pipe', windowsHide: true }).trim();
}

function startOf(pid: number): string | undefined {
  if (process.platform === 'linux') return linuxStart(pid);
  process.kill(pid, 0);
  if (process.platform === 'win32') {
    return output('powershell', ['-NoProfile', '-Command', `(Get-Process -Id ${pid}).StartTime.ToFileTimeUtc()`]);
  }
  const [state, ...start] = output('ps', ['-o', 'state=,lstart=', '-p', String(pid)]).split(/[\s:]+/);
  return state?.startsWith('Z') ? undefined : start.join('');
}

/** The id of the process that has this pid now, if there is one. */
export function identify(pid: number): ProcessId | undefined {
  if (!Number.isInteger(pid) || pid <= 0) return undefined;
  try {
    const start = startOf(pid);
    return start ? `${pid}-${start}` : undefined;
  } catch (error) {
    // Running out of file handles says nothing about the process, and must not pass for its end.
    if (codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE') throw error;
    return undefined;
  }
}

export function thisProcess(): ProcessId {
  ownId ??= identify(process.pid);
  if (ownId === undefined) throw new Error('Cannot read the start time of this process.');
  return ownId;
}

export function pidOf(id: ProcessId): number {
  return Number.parseInt(id, 10);
}

export function isRunning(id: ProcessId): boolean {
  return identify(pidOf(id)) === id;
}

function signal(id: ProcessId, name: NodeJS.Signals): void {
  if (!isRunning(id)) return;
  // The process leads a group of its own, which holds its children.
  for (const target of [-pidOf(id), pidOf(id)]) {
    try {
      process.kill(target, name);
      return;
    } catch {}
  }
}

async function ended(id: ProcessId, withinMs: number): Promise<boolean> {
  const deadline = Date.now() + withinMs;
  while (isRunning(id)) {
    if (Date.now() > deadline) return false;
    await sleep(10);
  }
  return true;
}

/** Asks a process and its children to end, and kills them after `graceMs`. With no grace it kills them at once. */
export async function stopProcess(id: ProcessId, graceMs: number): Promise<void> {
  if (graceMs > 0) {
    signal(id, 'SIGTERM');
    if (await ended(id, graceMs)) return;
  }
  signal(id, 'SIGKILL');
  await ended(id, 30_000);
}
