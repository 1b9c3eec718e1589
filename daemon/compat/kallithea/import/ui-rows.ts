import { Hooks, SITE_WIDE } from '../../../features/changing/policy/hooks.ts';
import type { Row } from './database/row.ts';
import type { ImportRun } from './import-run.ts';
import type { Report } from './report.ts';

/** Kallithea's own hooks, under their names before and since 0.7, with the site setting that each becomes. */
const SWITCHES: Record<string, string> = {
  'changegroup.kallithea_repo_size': 'hook_repo_size',
  'changegroup.repo_size': 'hook_repo_size',
  'changegroup.kallithea_update': 'hook_update_working_copy',
  'changegroup.update': 'hook_update_working_copy',
};
/** Its journal and its locking, which Faliro does without hooks. */
const BUILT_IN = /\.(push_logger|pull_logger|pre_push|pre_pull|(push|pull)_lock_handling|kallithea_\w+)$/;

/** Faliro decides these itself. */
const SET_BY_FALIRO =
  /^(paths\.\/|hooks\..*|largefiles\.usercache|web\.(allow_push|allow_archive|baseurl|push_ssl)|extensions\.largefiles)$/;
const NOT_LOADED: Record<string, string> = {
  'extensions.hgsubversion': 'Faliro converts from Subversion without it',
  'extensions.hggit': 'Faliro does not pull a Git remote into a Mercurial repository',
};

const nameOf = (row: Row): string => `${row.line('ui_section')}.${row.line('ui_key')}`;
const hookRows = (rows: Row[]): Row[] => rows.filter((row) => row.text('ui_section') === 'hooks');

export const rootIn = (rows: Row[]): string | undefined =>
  rows.find((row) => nameOf(row) === 'paths./')?.text('ui_value');

export const hookSwitches = (rows: Row[]): [setting: string, text: string][] =>
  hookRows(rows)
    .filter((row) => Object.hasOwn(SWITCHES, row.text('ui_key')))
    .map((row) => [SWITCHES[row.text('ui_key')]!, String(row.flag('ui_active'))]);

/** The active rows that Kallithea handed to Mercurial and that Faliro has no setting for, as an hgrc file. */
export function hgrcFrom(rows: Row[], report: Report): string {
  const lines: string[] = [];
  for (const row of rows.filter((each) => each.flag('ui_active'))) {
    const [name, value] = [nameOf(row), row.text('ui_value')];
    if (name === 'web.push_ssl' && /^(true|1)$/i.test(value))
      report.note(
        'todo',
        'Kallithea refused git and hg without HTTPS (push_ssl); have your proxy do that, or set tls_certificate',
      );
    if (Object.hasOwn(NOT_LOADED, name))
      report.note('lost', `the Mercurial setting ${name}: ${NOT_LOADED[name]}`);
    else if (!SET_BY_FALIRO.test(name)) {
      lines.push(
        `[${row.line('ui_section')}]`,
        `${row.line('ui_key')} = ${value.replace(/\r\n?|\n/g, '\n  ')}`,
      );
      report.count('Mercurial settings');
    }
  }
  return lines.map((line) => `${line}\n`).join('');
}

export async function carryHooks(run: ImportRun, rows: Row[]): Promise<void> {
  const { report } = run;
  const hooks = new Hooks(run);
  await run.commit((transaction) => {
    for (const row of hookRows(rows)) {
      const [name, command] = [row.line('ui_key'), row.text('ui_value').trim()];
      if (Object.hasOwn(SWITCHES, name) || BUILT_IN.test(name) || command === '') continue;
      if (/^python:\s*(kallithea|rhodecode)\./.test(command)) {
        report.note('lost', `the hook ${name}: it calls Kallithea's Python`);
        continue;
      }
      const enabled = row.flag('ui_active');
      if (enabled && command.startsWith('python:'))
        report.note('todo', `Check that the Python of \`hg\` can load the hook ${name}, without Kallithea`);
      hooks.records.insert(transaction, {
        name,
        command,
        enabled,
        trigger: 'hgrc',
        repoType: 'hg',
        repoId: SITE_WIDE,
        createdAt: Date.now(),
      });
      report.count('custom hooks');
    }
  });
}
