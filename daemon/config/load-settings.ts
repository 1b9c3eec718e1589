import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { AppError, systemErrorCode } from '../../schemas/errors.ts';
import { type SettingName, type Settings, settingTable } from '../../schemas/settings/index.ts';
import type { Setting } from '../../schemas/settings/kinds.ts';
import { decodeText } from './decode-text.ts';
import { IniFile } from './ini.ts';
import { isIssueKey, readIssuePatterns } from './issue-patterns.ts';

export interface SettingSources {
  /** Without it, `faliro.ini` in the data folder is read if it is there. */
  configFile?: string | undefined;
  flags: Partial<Record<SettingName, string | undefined>>;
  env: NodeJS.ProcessEnv;
}

const SECTIONS = ['faliro', 'server:main', 'app:main'];

interface Given {
  text: string;
  /** Where a user would look to correct it. */
  where: string;
  baseDir: string;
}

/** Flags override `FALIRO_*` variables, which override the ini file, which overrides the defaults. */
export function loadSettings({ configFile, flags, env }: SettingSources): Settings {
  const outside = (name: SettingName): Given | undefined => {
    const variable = `FALIRO_${name.toUpperCase()}`;
    const [flag, inherited] = [flags[name], env[variable]];
    if (flag !== undefined) return { text: flag, where: 'command line', baseDir: '.' };
    return inherited ? { text: inherited.trim(), where: variable, baseDir: '.' } : undefined;
  };
  const dataDir = resolve(outside('data_dir')?.text ?? settingTable.data_dir.fallback);
  const iniPath = resolve(configFile ?? join(dataDir, 'faliro.ini'));
  const ini = readIni(iniPath, configFile !== undefined);
  const fallbackDir = configFile === undefined ? '.' : dirname(configFile);

  const values: Record<string, unknown> = {};
  for (const [name, setting] of Object.entries(settingTable) as [SettingName, Setting<unknown>][]) {
    const { text, where, baseDir } = outside(name) ??
      ini?.given(name) ?? { text: setting.fallback, where: 'default', baseDir: fallbackDir };
    const value = setting.parse(text);
    if (value === undefined) {
      throw new AppError(
        'invalid_input',
        `${where}: ${name} must be ${setting.expects}, not ${JSON.stringify(text)}`,
      );
    }
    values[name] = setting.isPath && text !== '' ? resolve(baseDir, text) : value;
  }
  const settings = values as Settings;
  const fixed = (Object.keys(settingTable) as SettingName[]).filter(
    (name) => outside(name) ?? ini?.given(name),
  );
  const derived = {
    fixed,
    issuePatterns: readIssuePatterns(ini?.file, SECTIONS, env),
    configFile: ini ? iniPath : '',
    repos_dir: settings.repos_dir || join(settings.data_dir, 'repos'),
  };
  return { ...settings, ...derived };
}

function readIni(
  path: string,
  required: boolean,
): { file: IniFile; given(name: SettingName): Given | undefined } | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const code = systemErrorCode(error);
    if (code === 'ENOENT' && !required) return undefined;
    throw new AppError('invalid_input', `cannot read ${path}: ${code === 'ENOENT' ? 'no such file' : code}`);
  }
  const { text, guessed } = decodeText(bytes);
  const ini = new IniFile(text, path);
  return {
    file: ini,
    given(name) {
      if (isIssueKey(name)) return undefined;
      const entry = ini.get(SECTIONS, name);
      // Kallithea's files leave a key empty to mean its default.
      if (!entry || entry.value.trim() === '') return undefined;
      if (guessed && /\P{ASCII}/u.test(entry.value.replaceAll(dirname(path), ''))) {
        throw ini.error(entry.line, `${name} has letters in an unknown code page; save the file as UTF-8`);
      }
      if (/\n\s*[\w.]+\s*=/.test(entry.value)) {
        throw ini.error(entry.line, `the next line is indented, so it continues ${name}; remove the indent`);
      }
      // Taken literally, these would name a new folder, and the server would start empty.
      if (settingTable[name].isPath && /^\s*["']|\s[#;]/.test(entry.value)) {
        throw ini.error(entry.line, `${name} takes neither quotes nor a comment after its value`);
      }
      return { text: entry.value.trim(), where: `${path}, line ${entry.line}`, baseDir: dirname(path) };
    },
  };
}
