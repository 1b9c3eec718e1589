import { cp } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { loadSettings } from '../../../base/config/load-settings.ts';
import { filesNamedBy, type NamedFile } from '../../../base/config/named-files.ts';
import { DataFolder } from '../../../base/store/data-folder.ts';
import { InstanceKey, readKey } from '../../../base/store/instance-key.ts';
import { Store } from '../../../base/store/store.ts';
import { exists } from '../../../base/system/files.ts';
import { ChainSettings } from '../../../model/sign-in/chain-settings.ts';

const FOLDER = 'files';
const OPTIONS = { recursive: true, dereference: true };
const PROGRAMS = ['git_path', 'hg_path', 'auth_pam_helper'] as const;

/** What settings name in or below the ini file's folder, such as `%(here)s/hgrc`. It must move with that file. */
export async function saveNamedFiles(settings: Settings, snapshot: string): Promise<void> {
  if (!settings.configFile) return;
  const here = dirname(settings.configFile);
  for (const { path } of filesNamedBy(settings))
    if (path.startsWith(`${here}/`) && (await exists(path)))
      await cp(path, join(snapshot, FOLDER, relative(here, path)), OPTIONS);
}

export async function restoreNamedFiles(snapshot: string, dataDir: string): Promise<void> {
  if (await exists(join(snapshot, FOLDER))) await cp(join(snapshot, FOLDER), dataDir, OPTIONS);
}

/** A warning for each file that the settings of a restored data folder name, and that did not come with it. */
export async function findLackingFiles(dataDir: string): Promise<string[]> {
  let settings: Settings;
  try {
    settings = await restoredSettings(dataDir);
  } catch (error) {
    if (!(error instanceof AppError)) throw error;
    return [`the server will not start with these settings: ${error.message}`];
  }
  const programs = PROGRAMS.map((setting): NamedFile => ({ setting, path: settings[setting] }));
  const warnings: string[] = [];
  for (const { setting, path } of [...filesNamedBy(settings), ...programs]) {
    const isThere = await exists(path);
    if (!path.startsWith('/') || (isThere && path.startsWith(`${dataDir}/`))) continue;
    const copy = await findCopy(path, dataDir);
    const advice = isThere ? 'this machine has such a file' : 'put it there before the server starts';
    warnings.push(
      copy
        ? `${setting} names ${path}, but the snapshot's copy is now ${copy}; change the setting`
        : `${setting} names ${path}, which the snapshot lacks; ${advice}`,
    );
  }
  return warnings;
}

/** With those that administrators have saved in the browser. */
async function restoredSettings(dataDir: string): Promise<Settings> {
  const settings = loadSettings({ flags: { data_dir: dataDir }, env: {} });
  const { storeDir, keyFile } = new DataFolder(dataDir);
  const store = new Store(storeDir, { readOnly: true });
  try {
    const key = new InstanceKey(await readKey(keyFile));
    return { ...settings, ...new ChainSettings(store, settings, key).current };
  } finally {
    await store.close();
  }
}

/** A file that lay beside the ini file is restored beside it, even if the setting spells out the old folder. */
async function findCopy(path: string, dataDir: string): Promise<string | undefined> {
  const steps = path.split('/');
  for (const copy of steps.map((_, at) => join(dataDir, ...steps.slice(at))))
    if (await exists(copy)) return copy;
  return undefined;
}
