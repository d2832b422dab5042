import { execFileSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { hiveClassPath, hiveJars } from '../../../sandbox/hive/jars.ts';
import * as messages from '../../../src/clients/hive/client/metastore/messages.ts';

const API = 'org.apache.hadoop.hive.metastore.api';

test("each field of the metastore's messages has the name and number that Hive gives it", async () => {
  const { METHODS, SUCCESS: _, ...structs } = messages;
  const service = (method: string) =>
    method === 'getVersion' ? 'com.facebook.fb303.FacebookService' : `${API}.ThriftHiveMetastore`;
  const classes = [
    ...Object.entries(structs).map(([name, fields]) => [`${API}.${name}`, fields] as const),
    ...Object.entries(METHODS).map(([name, fields]) => [`${service(name)}$${name}_args`, fields] as const),
  ];
  const classPath = hiveClassPath(await hiveJars()).join(delimiter);
  const args = ['-cp', classPath, join(import.meta.dirname, 'MetastoreFields.java'), ...classes.map(([name]) => name)];
  const hives = execFileSync('java', args, { encoding: 'utf8' }).split('\n');
  const ours = classes.flatMap(([name, fields]) => Object.entries(fields).map((field) => [name, ...field].join(' ')));
  expect(ours.length).toBeGreaterThan(150);
  expect(ours.filter((line) => !hives.includes(line))).toEqual([]);
});
