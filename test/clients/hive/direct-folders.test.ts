/** Which folders a snapshot reads, in layouts that a running Hive shows only for a moment, or only in other versions. */
import { expect, test } from 'vitest';
import { Committed } from '../../../src/clients/hive/client/metastore/snapshot.ts';
import { parseAcidFolder } from '../../../src/clients/hive/direct/acid.ts';
import { chooseFolders } from '../../../src/clients/hive/direct/read/choose-folders.ts';

async function chosen(names, writes = {}, compacted = []) {
  const visibility = {
    transactions: new Committed({ highest: 100, open: [90], aborted: [91] }),
    writes: new Committed({ highest: 9, open: [], aborted: [], ...writes }),
  };
  const folders = names.split(' ').map(parseAcidFolder);
  const { base, deltas } = await chooseFolders(folders, visibility, async ({ name }) => compacted.includes(name));
  return [base ?? [], deltas]
    .flat()
    .map(({ name }) => name)
    .sort()
    .join(' ');
}

test.each([
  [
    'a compacted delta and its deletes replace their parts',
    'delta_1_1_0 delete_delta_2_2_0 delta_1_2_v50 delete_delta_1_2_v50 delta_3_3_0',
    {},
    'delete_delta_1_2_v50 delta_1_2_v50 delta_3_3_0',
  ],
  [
    'every statement of a write counts',
    'delta_1_1_0 delta_1_1_1 delete_delta_1_1_1',
    {},
    'delete_delta_1_1_1 delta_1_1_0 delta_1_1_1',
  ],
  ['a write that was compacted alone counts once', 'delta_1_1_0 delta_1_1_1 delta_1_1_v50', {}, 'delta_1_1_v50'],
  [
    'of two compactions of one range, one counts',
    'delta_1_2_v50 delete_delta_1_2_v50 delta_1_2_v60 delete_delta_1_2_v60',
    {},
    'delete_delta_1_2_v60 delta_1_2_v60',
  ],
  [
    'a running, failed or later compaction does not',
    'delta_1_1_0 base_1_v90 base_1_v91 delta_1_1_v101',
    {},
    'delta_1_1_0',
  ],
  [
    'open, aborted and later writes do not',
    'delta_1_1_0 delta_2_2_0 delta_3_3_0 delta_10_10_0',
    { open: [2], aborted: [3] },
    'delta_1_1_0',
  ],
  ['a streaming batch counts if one write does', 'delta_1_3 delta_4_5', { aborted: [1, 2, 4], open: [5] }, 'delta_1_3'],
  ['an overwrite counts though an earlier write is open', 'delta_1_1_0 delta_2_2_0 base_3', { open: [2] }, 'base_3'],
  ['an aborted overwrite does not', 'base_1 base_2', { aborted: [2] }, 'base_1'],
  [
    'a compacted base counts though its last write was aborted',
    'delta_1_1_0 base_2_v50',
    { aborted: [2] },
    'base_2_v50',
  ],
  [
    'the base of a converted table counts',
    'base_-9223372036854775808 delta_1_1_0',
    {},
    'base_-9223372036854775808 delta_1_1_0',
  ],
])('%s', async (_, names, writes, expected) => {
  expect(await chosen(names, writes)).toBe(expected);
});

test('a compacted base that is newer than the snapshot restarts the read, unless an older one is left', async () => {
  await expect(chosen('base_3 delta_1_1_0', { open: [2] }, ['base_3'])).rejects.toMatchObject({ kind: 'Restart' });
  expect(await chosen('base_3 base_1', { open: [2] }, ['base_3', 'base_1'])).toBe('base_1');
});
