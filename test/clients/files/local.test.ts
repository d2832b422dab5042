import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { fileContracts } from './contract.ts';

const root = mkdtempSync(join(tmpdir(), 'lading-files-'));
afterAll(() => rmSync(root, { recursive: true }));

fileContracts(root, {}, ['csv', 'jsonl', 'parquet', 'orc', 'one.csv', 'one.jsonl.gz']);
