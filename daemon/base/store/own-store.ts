import { join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import { exists } from '../system/files.ts';
import type { DataFolder } from './data-folder.ts';
import { refuseMember } from './membership.ts';
import { Store } from './store.ts';

export const hasStore = (folder: DataFolder): Promise<boolean> => exists(join(folder.storeDir, 'data.mdb'));

/** For a command that needs the store and no daemon. None can start meanwhile. */
export async function withOwnStore<Result>(
  folder: DataFolder,
  use: (store: Store) => Result | Promise<Result>,
  { takesMember = false } = {},
): Promise<Result> {
  await folder.prepare();
  const store = new Store(folder.storeDir);
  let release: (() => void) | undefined;
  try {
    release = await folder.own(store).catch((error: unknown) => {
      const isTaken = error instanceof AppError && error.code === 'conflict';
      throw isTaken ? new AppError('conflict', `${error.message}; stop it first`) : error;
    });
    if (!takesMember) refuseMember(store, folder.path);
    return await use(store);
  } finally {
    release?.();
    await store.close();
  }
}
