import { dirname, join, resolve } from 'node:path';
import { type SettingName, type Settings, settingTable } from '../../../schemas/settings/index.ts';
import { readIssuePatterns } from './issue-patterns.ts';
import { SECTIONS } from './known-keys.ts';
import { type Given, parseGiven, SettingsFile } from './settings-file.ts';

export interface SettingSources {
  /** Without it, `faliro.ini` in the data folder is read if it is there. */
  configFile?: string | undefined;
  flags: Partial<Record<SettingName, string | undefined>>;
  env: NodeJS.ProcessEnv;
  /** Called for each likely mistake in the file that is not bad enough to keep the daemon from starting. */
  warn?: (problem: string) => void;
}

/** Flags override `FALIRO_*` variables, which override the ini file, which overrides the defaults. */
export function loadSettings({ configFile, flags, env, warn }: SettingSources): Settings {
  const outside = (name: SettingName): Given | undefined => {
    const variable = `FALIRO_${name.toUpperCase().replaceAll('.', '_')}`;
    const [flag, inherited] = [flags[name], env[variable]];
    if (flag !== undefined) return { text: flag, where: 'command line', baseDir: '.' };
    return inherited ? { text: inherited.trim(), where: variable, baseDir: '.' } : undefined;
  };
  const dataDir = resolve(outside('data_dir')?.text ?? settingTable.data_dir.fallback);
  const iniPath = resolve(configFile ?? join(dataDir, 'faliro.ini'));
  const ini = configFile === undefined ? SettingsFile.readIfThere(iniPath) : SettingsFile.read(iniPath);
  const fallbackDir = configFile === undefined ? '.' : dirname(configFile);

  const values: Record<string, unknown> = {};
  const fixed: SettingName[] = [];
  for (const name of Object.keys(settingTable) as SettingName[]) {
    const given = outside(name) ?? ini?.given(name);
    if (given) fixed.push(name);
    const fallback = { text: settingTable[name].fallback, where: 'default', baseDir: fallbackDir };
    values[name] = parseGiven(name, given ?? fallback);
  }
  if (warn) for (const problem of ini?.warnings() ?? []) warn(problem);
  const settings = values as Settings;
  const derived = {
    fixed,
    issuePatterns: readIssuePatterns(ini?.ini, SECTIONS, env),
    configFile: ini ? iniPath : '',
    repos_dir: settings.repos_dir || join(settings.data_dir, 'repos'),
  };
  return { ...settings, ...derived };
}
