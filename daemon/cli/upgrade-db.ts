import { AppError } from '../../schemas/errors.ts';
import { DataFolder } from '../base/store/data-folder.ts';
import { upgradeStore } from '../base/store/format.ts';
import { hasStore, withOwnStore } from '../base/store/own-store.ts';
import { actAsOwner } from './as-owner.ts';
import { type DataOptions, importHint, settingsFrom } from './options.ts';
import { printLine } from './terminal.ts';

export async function upgradeDatabase(options: DataOptions): Promise<void> {
  const settings = settingsFrom(options);
  const folder = new DataFolder(settings.data_dir);
  if (!(await hasStore(folder))) {
    const advice = importHint(settings) ?? 'name the server with --data or -c';
    throw new AppError('not_found', `${folder.path} holds no Faliro data; ${advice}`);
  }
  await actAsOwner(folder);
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
