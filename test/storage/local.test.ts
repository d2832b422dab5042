import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openStore } from '../../src/storage/stores.ts';
import { storeContract } from './contract.ts';

storeContract('local', async () => openStore(await mkdtemp(join(tmpdir(), 'lading store '))));
