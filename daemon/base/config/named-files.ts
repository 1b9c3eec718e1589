import { dirname, resolve } from 'node:path';
import { type SettingName, type Settings, settingTable } from '../../../schemas/settings/index.ts';
import type { Setting } from '../../../schemas/settings/kinds.ts';

export interface NamedFile {
  setting: SettingName;
  path: string;
}

const fileSettings = Object.entries<Setting<unknown>>(settingTable)
  .filter(([name, { isPath }]) => isPath && !['data_dir', 'repos_dir'].includes(name))
  .map(([name]) => name as SettingName);

export const hostKeyPaths = ({ ssh_host_keys, configFile }: Settings): string[] =>
  ssh_host_keys.map((path) => resolve(dirname(configFile), path));

/** The certificates, keys and Mercurial settings that the server reads. */
export function filesNamedBy(settings: Settings): NamedFile[] {
  const hostKeys = hostKeyPaths(settings).map((path): NamedFile => ({ setting: 'ssh_host_keys', path }));
  const others = fileSettings.map((setting) => ({ setting, path: String(settings[setting]) }));
  return [...others.filter(({ path }) => path !== ''), ...hostKeys];
}
