// A program: `node watchdog.js FOLDER` ends the service in that folder once its users are gone, however they went.
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Member, Service, stopMembers } from './service.ts';

const service = new Service(process.argv[2]);
const members: Member[] = [];
createInterface(process.stdin).on('line', (line) => members.push(JSON.parse(line)));

async function isOver(): Promise<boolean> {
  if (service.isKept()) return true;
  if (existsSync(service.records) && service.hasUsers()) return false;
  if (existsSync(service.records) && !(await service.stopIfUnused())) return false;
  // If the folder was deleted under the service, this is the only record of its processes.
  await stopMembers(members);
  return true;
}

do await sleep(250);
while (!(await isOver().catch(() => false)));
process.exit();
