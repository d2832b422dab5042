/** Debian's PostgreSQL on loopback, for one test file. Its own `psql` is the oracle. */
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../src/system/index.ts';
import { until } from './cli.ts';

const VERSIONS = '/usr/lib/postgresql';
const NOBODY = 65534;

function programFolder() {
  const folders = existsSync(VERSIONS) ? readdirSync(VERSIONS).map((version) => join(VERSIONS, version, 'bin')) : [];
  const found = process.env.LADING_TEST_POSTGRES ?? folders.findLast((folder) => existsSync(join(folder, 'initdb')));
  if (!found) throw new Error('Install the package postgresql, or set LADING_TEST_POSTGRES to the folder of initdb.');
  return found;
}

export async function startPostgres() {
  const [programs, folder] = [programFolder(), mkdtempSync(join(tmpdir(), 'lading-postgres-'))];
  const [password, port] = [randomBytes(12).toString('hex'), await freePort()];
  // PostgreSQL refuses to run as root.
  const owner = process.geteuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (owner) chownSync(folder, NOBODY, NOBODY);
  writeFileSync(join(folder, 'password'), password);
  const init = [
    '-D',
    'data',
    '-U',
    'admin',
    '--pwfile=password',
    '-A',
    'scram-sha-256',
    '-E',
    'UTF8',
    '--locale=C',
    '-N',
  ];
  execFileSync(join(programs, 'initdb'), init, { cwd: folder, ...owner });
  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories=', 'fsync=off'];
  const args = ['-D', 'data', ...settings.flatMap((setting) => ['-c', setting])];
  const server = spawn(join(programs, 'postgres'), args, {
    cwd: folder,
    ...owner,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  server.stderr.setEncoding('utf8').on('data', (text) => (log += text));
  // Its own word that it listens shows that the port is its own.
  await until('PostgreSQL is ready', () => {
    if (server.exitCode !== null) throw new Error(log);
    return log.includes('ready to accept connections');
  });

  const urlOf = (user: string, secret = password) => `postgres://${user}:${secret}@127.0.0.1:${port}/postgres`;
  const psql = [join(programs, 'psql'), ['-XAtq', '-v', 'ON_ERROR_STOP=1', urlOf('admin')]] as const;
  return {
    password,
    urlOf,
    /** Its result's lines, with | between the columns. */
    sql: (input: string) =>
      execFileSync(...psql, { input, encoding: 'utf8' })
        .split('\n')
        .slice(0, -1),
    /** A session that stays open. */
    session: () => spawn(...psql, { stdio: ['pipe', 'ignore', 'inherit'] }),
    async stop() {
      server.kill('SIGINT');
      await once(server, 'close');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
