import { msg } from '@lit/localize';
import type { TemplateResult } from 'lit';
import type { SiteSetting } from '../../../schemas/methods/site.ts';
import type { SiteSettingName } from '../../../schemas/settings/site.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { checkField, choicesOf, type Field, selectField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { type Page, page, section } from '../../parts/layout.ts';
import { systemNames } from '../../parts/names.ts';
import { view } from '../../parts/view.ts';

interface Look {
  label: string;
  hint?: string;
  half?: boolean;
  /** A text box if absent. */
  control?: 'flag' | Record<string, string>;
}

const looks = (): Record<SiteSettingName, Look> => ({
  title: { label: msg('Name of the site'), half: true, hint: msg('For the top bar; Faliro if empty.') },
  realm: {
    label: msg('Name in password prompts'),
    half: true,
    hint: msg('git and hg show it when they ask.'),
  },
  clone_uri_tmpl: {
    label: msg('Form of clone URLs'),
    hint: msg('It may hold {scheme}, {user}, {netloc}, {repo} and {repoid}.'),
  },
  clone_ssh_tmpl: {
    label: msg('Form of SSH clone URLs'),
    hint: msg('It may hold {system_user}, {hostname}, {port}, {repo} and {repoid}.'),
  },
  dashboard_items: { label: msg('Repositories on a page'), half: true },
  admin_grid_items: { label: msg('Rows on a page of other lists'), half: true },
  stylify_metalabels: {
    label: msg('Show tags such as [featured] in descriptions as labels'),
    control: 'flag',
  },
  repository_fields: { label: msg("Show repositories' extra fields"), control: 'flag' },
  registration: {
    label: msg('Visitors may make their own account'),
    control: {
      off: msg('No'),
      approved: msg('Yes, and an administrator activates it'),
      automatic: msg('Yes, and it works at once'),
    },
  },
  require_second_factor: {
    label: msg('Who must have a second factor'),
    hint: msg(
      'Until they do, they can do nothing else in the browser, and git and hg refuse their password. Keys keep working.',
    ),
    control: {
      off: msg('Nobody'),
      admins: msg('Administrators'),
      all: msg('Everyone who signs in with a password'),
    },
  },
  permission_rule: {
    label: msg('When several grants reach a user'),
    control: {
      highest: msg('The highest wins'),
      specific: msg("The most specific wins: their own, then their groups', then everyone's"),
    },
  },
  default_repo_type: { label: msg('System'), control: systemNames(), half: true },
  default_repo_private: { label: msg('Private'), control: 'flag' },
  default_repo_enable_downloads: { label: msg('Offer archives'), control: 'flag' },
  default_repo_enable_statistics: { label: msg('Show statistics'), control: 'flag' },
  default_repo_enable_locking: {
    label: msg('Lock on pull'),
    control: 'flag',
    hint: msg("In a group, the group's choice counts instead."),
  },
  default_repo_quota: {
    label: msg('Quota of each repository'),
    half: true,
    hint: msg('Such as 2 GiB; 0 for no limit.'),
  },
  hook_repo_size: { label: msg("After a push, show the repository's size to the pusher"), control: 'flag' },
  hook_update_working_copy: {
    label: msg("After a Mercurial push, update the server's working copy"),
    control: 'flag',
  },
});

function settingField({ name, value, fixed }: SiteSetting): Field<string | boolean> {
  const { control, ...look } = looks()[name as SiteSettingName];
  const basics = {
    ...look,
    disabled: fixed,
    hint: fixed ? msg('Fixed by the ini file or an environment variable.') : look.hint,
  };
  if (control === 'flag') return checkField({ ...basics, value: value === 'true' });
  return control
    ? selectField({ ...basics, value, choices: choicesOf(control) })
    : textField({ ...basics, value });
}

export const settingsForm = (names: SiteSettingName[]): TemplateResult =>
  view(source('site.getSettings', {}, ['server.settingsChanged']), (all) => {
    const shown = names.flatMap((name) => all.filter((setting) => setting.name === name));
    return form({
      fields: Object.fromEntries(shown.map((setting) => [setting.name, settingField(setting)])),
      action: msg('Save'),
      save: (changed) => call('site.updateSettings', { values: changed as Record<string, string | boolean> }),
      done: msg('Saved'),
    });
  });

export const siteSettingsPage = (): Page =>
  page(msg('Site settings'), {}, [
    section({ title: msg('Names') }, settingsForm(['title', 'realm', 'clone_uri_tmpl', 'clone_ssh_tmpl'])),
    section(
      { title: msg('Pages') },
      settingsForm(['dashboard_items', 'admin_grid_items', 'stylify_metalabels', 'repository_fields']),
    ),
  ]);

export const repoDefaultsPage = (): Page =>
  page(
    msg('Repository defaults'),
    {},
    section(
      { title: msg('New repositories'), text: msg('Those that exist stay as they are.') },
      settingsForm([
        'default_repo_type',
        'default_repo_private',
        'default_repo_enable_locking',
        'default_repo_enable_downloads',
        'default_repo_enable_statistics',
      ]),
    ),
  );
