/** Plain paths in the temporary folder, for the servers that cannot use those of their state folder. */
import { copyFile, lstat, mkdir, readlink, realpath, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { codeOf, LadingError } from '../src/core/errors.ts';
import { digestOf } from '../src/system/index.ts';

/** Hive finds no rows in a table when any folder above it starts with `.` or `_`. */
function suitsHive(path: string): boolean {
  return /^(\/[a-z0-9][\w.-]*)+$/i.test(path);
}

function temporaryName(path: string): string {
  return join(suitsHive(tmpdir()) ? tmpdir() : '/tmp', `lading-hive-${digestOf(path)}`);
}

/** The folder for a server's data, under a name that Hive and HDFS can use: a link in the temporary folder, if need be. */
export async function dataFolder(stateFolder: string): Promise<string> {
  const data = join(stateFolder, 'data');
  await mkdir(data, { recursive: true });
  if (suitsHive(data)) return data;
  // The metastore records locations, so the name is the same at every start.
  const link = temporaryName(data);
  await symlink(data, link).catch(async (error) => {
    if (codeOf(error) !== 'EEXIST') throw error;
    const isOurs = (await lstat(link)).uid === process.getuid?.() && (await readlink(link).catch(() => '')) === data;
    if (!isOurs) throw new LadingError('Permanent', `${link} is in the way of a link to ${data}. Remove it.`);
  });
  return link;
}

/** Hive looks for its own jar under the URL-escaped form of its real path, so one with a space in it is copied. */
export async function plainJar(jar: string, stateFolder: string): Promise<string> {
  if (/^[\w./-]+$/.test(await realpath(jar))) return jar;
  const folder = temporaryName(stateFolder);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if ((await lstat(folder)).uid !== process.getuid?.()) {
    throw new LadingError('Permanent', `${folder} belongs to another user. Remove it.`);
  }
  await copyFile(jar, join(folder, basename(jar)));
  return join(folder, basename(jar));
}

/** Removes the link and the copy that the two above made for this state folder. */
export async function removeTemporaryNames(stateFolder: string): Promise<void> {
  for (const path of [join(stateFolder, 'data'), stateFolder].map(temporaryName)) {
    const found = await lstat(path).catch(() => undefined);
    if (found && found.uid === process.getuid?.()) await rm(path, { recursive: true });
  }
}
