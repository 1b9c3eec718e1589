import { join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { SettingsFile } from '../../config/settings-file.ts';
import { DataFolder } from '../../store/data-folder.ts';
import { upgradeStore } from '../../store/format.ts';
import { Store } from '../../store/store.ts';
import { exists } from '../../system/files.ts';
import { type DataOptions, settingsFrom } from '../options.ts';
import { printLine } from '../terminal.ts';

export const hasStore = (folder: DataFolder): Promise<boolean> => exists(join(folder.storeDir, 'data.mdb'));

/** For an ini file of Kallithea, whose database no other command reads. */
export function importHint({ configFile }: Settings): string | undefined {
  if (!configFile || !SettingsFile.read(configFile).databaseUrl) return undefined;
  return `${configFile} names a database of Kallithea; \`faliro import-kallithea ${configFile} --data DIR\` brings its contents over`;
}

/** No daemon can start meanwhile. */
export async function withOwnStore<Result>(
  folder: DataFolder,
  use: (store: Store) => Result | Promise<Result>,
): Promise<Result> {
  await folder.prepare();
  const store = new Store(folder.storeDir);
  let release: (() => void) | undefined;
  try {
    release = await folder.own(store).catch((error: unknown) => {
      const isTaken = error instanceof AppError && error.code === 'conflict';
      throw isTaken ? new AppError('conflict', `${error.message}; stop it first`) : error;
    });
    return await use(store);
  } finally {
    release?.();
    await store.close();
  }
}

export async function upgradeDatabase(options: DataOptions): Promise<void> {
  const settings = settingsFrom(options);
  const folder = new DataFolder(settings.data_dir);
  if (!(await hasStore(folder))) {
    const advice = importHint(settings) ?? 'name the server with --data or -c';
    throw new AppError('not_found', `${folder.path} holds no Faliro data; ${advice}`);
  }
  await withOwnStore(folder, async (store) => {
    const format = store.value<number>('format');
    const before = format.get();
    await upgradeStore(store);
    const after = format.get();
    const isSame = before === undefined || before === after;
    printLine(
      isSame
        ? `The store is up to date (format ${after}).`
        : `Upgraded the store from format ${before} to ${after}.`,
    );
  });
}
