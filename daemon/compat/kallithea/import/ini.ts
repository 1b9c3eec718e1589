import { dirname, join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { type SettingName, type Settings, settingTable } from '../../../../schemas/settings/index.ts';
import type { Setting } from '../../../../schemas/settings/kinds.ts';
import { homeSection, keyLines, literal } from '../../../base/config/ini-draft.ts';
import { isSettingName, SECTIONS } from '../../../base/config/known-keys.ts';
import { parseGiven, type SettingsFile } from '../../../base/config/settings-file.ts';
import { exists } from '../../../base/system/files.ts';
import { IssuePattern } from '../../../features/reading/text/issue-pattern.ts';
import { proxyLines } from './proxy.ts';
import type { Report } from './report.ts';

export const HGRC = 'hgrc';

/** Those that the import sets, and places of Kallithea's that Faliro must not write to. */
const NOT_CARRIED = [
  'data_dir',
  'repos_dir',
  'hg_config',
  'index_dir',
  'archive_cache_dir',
  'ssh_authorized_keys',
];

/** Families of keys that are read by their Kallithea names, and where empty differs from absent. */
const VERBATIM = /^(issue_(pat|server_link|sub|prefix)|(broker|celeryd?|i18n)\.|(use_celery|lang)$)/;

/** The text of a value, as it will hold in a file in another folder. */
function carriedValue(file: SettingsFile, key: string): string | undefined {
  if (VERBATIM.test(key)) return file.entry(key)?.value ?? (file.ini.get(SECTIONS, key) && '');
  const given = isSettingName(key) && !NOT_CARRIED.includes(key) ? file.given(key) : undefined;
  if (!given) return undefined;
  const value = parseGiven(key as SettingName, given);
  const { isPath }: Setting<unknown> = settingTable[key as SettingName];
  return isPath ? String(value) : given.text;
}

/** The text of faliro.ini for the data folder. */
export function translateIni(
  file: SettingsFile,
  places: { root: string; hasHgrc: boolean },
  report: Report,
): string {
  const sections: Record<string, string[]> = {
    'server:main': [],
    'app:main': ['data_dir = %(here)s', ...keyLines('repos_dir', literal(places.root))],
  };
  if (places.hasHgrc) sections['app:main']!.push(`hg_config = %(here)s/${HGRC}`);
  sections['app:main']!.push(...proxyLines(file, report));
  for (const key of new Set([...file.ini.keys(SECTIONS), 'url_prefix', 'session_days'])) {
    try {
      const value = carriedValue(file, key);
      if (value === undefined) continue;
      sections[homeSection(key)]!.push(...keyLines(key, literal(value)));
      report.count('settings');
    } catch (error) {
      if (!(error instanceof AppError)) throw error;
      report.note('lost', error.message);
    }
  }
  for (const warning of file.warnings()) report.note('lost', warning);
  const body = Object.entries(sections).flatMap(([section, lines]) => ['', `[${section}]`, ...lines]);
  return [
    '## Made by `faliro import-kallithea`. `faliro config-create` adds the other settings as comments.',
    ...body,
    '',
  ].join('\n');
}

/** What the old ini file, or its neighbours, say about the installation that an administrator must act on. */
export async function reviewIni(file: SettingsFile, settings: Settings, report: Report): Promise<void> {
  for (const setting of settings.issuePatterns.filter(({ issue_pat }) => issue_pat)) {
    try {
      for (const { key, problem } of new IssuePattern(setting).warnings)
        report.note('todo', `Correct ${key} in faliro.ini: ${problem}`);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      report.note(
        'todo',
        `Rewrite issue_pat${setting.suffix} in faliro.ini, which makes no links now: ${error.message}`,
      );
    }
  }
  if (file.entry('ssh_authorized_keys') && /^[ty1]|^on/i.test(file.entry('ssh_enabled')?.value ?? ''))
    report.note(
      'todo',
      "Tell users the new SSH URLs: Faliro has its own SSH server, with its own port and host key. Remove Kallithea's lines from authorized_keys",
    );
  if (settings.ssh_enabled && /^(127\.|::1$|localhost$)/.test(settings.ssh_host || settings.host))
    report.note(
      'todo',
      'Set ssh_host in faliro.ini, such as to 0.0.0.0; until then only this machine reaches SSH',
    );
  for (const name of ['extensions.py', 'rcextensions']) {
    const path = join(dirname(file.ini.path), name);
    if (await exists(path))
      report.note('lost', `${path}: Faliro runs no Python extensions; use hooks and webhooks`);
  }
}
