import { cp } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { type SettingName, type Settings, settingTable } from '../../../../schemas/settings/index.ts';
import type { Setting } from '../../../../schemas/settings/kinds.ts';
import { exists } from '../../../base/system/files.ts';

const FOLDER = 'files';
const OPTIONS = { recursive: true, dereference: true };

const fileSettings = Object.entries<Setting<unknown>>(settingTable)
  .filter(([name, { isPath }]) => isPath && !['data_dir', 'repos_dir'].includes(name))
  .map(([name]) => name as SettingName);

/** What settings name in or below the ini file's folder, such as `%(here)s/hgrc`. It must move with that file. */
export async function saveNamedFiles(settings: Settings, snapshot: string): Promise<void> {
  if (!settings.configFile) return;
  const here = dirname(settings.configFile);
  for (const path of fileSettings.map((name) => String(settings[name])))
    if (path.startsWith(`${here}/`) && (await exists(path)))
      await cp(path, join(snapshot, FOLDER, relative(here, path)), OPTIONS);
}

export async function restoreNamedFiles(snapshot: string, dataDir: string): Promise<void> {
  if (await exists(join(snapshot, FOLDER))) await cp(join(snapshot, FOLDER), dataDir, OPTIONS);
}
