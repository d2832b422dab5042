import { randomBytes } from 'node:crypto';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { StepContext } from '../clients/kit/contract.ts';
import type { Store } from '../storage/store.ts';
import { isRemote, openStore, type StorageSettings } from '../storage/stores.ts';

export interface ContextParts extends Omit<StepContext, 'attempt' | 'tempFolder' | 'openStore' | 'openUserPath'> {
  readonly baseDir: string;
  readonly storage?: StorageSettings | undefined;
  /** Where `tempFolder` is made. Default: the system's. */
  readonly tempRoot?: string | undefined;
  /** Opens a pipeline's address once it is absolute. Default: with no restriction. */
  readonly openConfined?: ((address: string) => Promise<Store>) | undefined;
}

export function absoluteAddress(baseDir: string, address: string): string {
  if (isRemote(address)) return address;
  return /^file:\//i.test(address) ? fileURLToPath(address) : resolve(baseDir, address);
}

/** The context of one call. `close` removes its temporary folder. */
export function createContext(parts: ContextParts): { context: StepContext; close(): Promise<void> } {
  const { baseDir, storage, tempRoot = tmpdir(), openConfined, ...given } = parts;
  const open = (address: string): Promise<Store> => openStore(address, storage);
  let folder: Promise<string> | undefined;
  const context: StepContext = {
    ...given,
    attempt: randomBytes(6).toString('hex'),
    openStore: open,
    openUserPath: (address) => (openConfined ?? open)(absoluteAddress(baseDir, address)),
    tempFolder: () => {
      folder ??= mkdir(tempRoot, { recursive: true }).then(() => mkdtemp(join(tempRoot, `lading-${given.id}-`)));
      return folder;
    },
  };
  const close = async (): Promise<void> => {
    const path = await folder?.catch(() => undefined);
    if (path) await rm(path, { recursive: true, force: true });
  };
  return { context, close };
}
