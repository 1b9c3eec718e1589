import { AppError } from '../../../../schemas/errors.ts';
import type { SettingName, Settings } from '../../../../schemas/settings/index.ts';
import { chainSettings } from '../../../../schemas/settings/sign-in.ts';
import { ChainSettings } from '../../../model/sign-in/chain-settings.ts';
import type { EditableSettings } from '../../../model/site/editable-settings.ts';
import { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Row } from './database/row.ts';
import type { ImportRun } from './import-run.ts';
import type { Permissions } from './permissions.ts';
import type { Report } from './report.ts';
import { hookSwitches } from './ui-rows.ts';

/** Kallithea's defaults for absent rows, where they differ from ours. */
const ABSENT = { realm: 'Kallithea', stylify_metalabels: 'false', repository_fields: 'false' };

/** Settings that Faliro lacks, with the values at which nothing is missed. */
const HARMLESS: Record<string, RegExp> = {
  show_public_icon: /^true$/i,
  show_private_icon: /^true$/i,
  show_version: /^true$/i,
  use_gravatar: /^false$/i,
  gravatar_url: /^/,
  update_url: /^/,
};

/** Kallithea's default. It has no `{port}`, since Kallithea is reached through the system's SSH server. */
const USUAL_SSH_TEMPLATE = 'ssh://{system_user}@{hostname}/{repo}';

function translateChain(texts: Map<string, string>, report: Report): void {
  const listed = (texts.get('auth_plugins') ?? '').split(/[\s,]+/).filter(Boolean);
  const methods = listed.flatMap((module) => {
    const known = chainSettings.auth_plugins.parse(module.replace(/auth_rhodecode$/, 'auth_internal'));
    if (!known) report.note('lost', `the sign-in module ${module}: Faliro has no such method`);
    return known ?? [];
  });
  if (methods.length > 0) texts.set('auth_plugins', methods.join(', '));
  else texts.delete('auth_plugins');
  if (texts.has('auth_rhodecode_enabled') && !texts.has('auth_internal_enabled'))
    texts.set('auth_internal_enabled', texts.get('auth_rhodecode_enabled')!);
  texts.delete('auth_rhodecode_enabled');
  // In Kallithea a module is off until its row says otherwise.
  for (const method of methods)
    if (!texts.get(`auth_${method}_enabled`)) texts.set(`auth_${method}_enabled`, 'false');
}

function globalChoices({ ofEveryone }: Permissions, { source, report }: ImportRun): [string, string][] {
  const has = (name: string): boolean => ofEveryone.includes(`hg.${name}`);
  if (has('create.write_on_repogroup.false') && !has('create.write_on_repogroup.true'))
    report.note(
      'access',
      'write access to a repository group now suffices to create a repository in it, as in Kallithea 0.7',
    );
  const unlessAutomatic = has('register.manual_activate') ? 'approved' : 'off';
  return [
    ['registration', has('register.auto_activate') ? 'automatic' : unlessAutomatic],
    ['extern_activate', has('extern_activate.auto') ? 'auto' : 'manual'],
    ['permission_rule', source.hasOldRules ? 'specific' : 'highest'],
  ];
}

/** The rows of `settings`, and what else became a setting that administrators edit. */
export async function carrySiteSettings(
  run: ImportRun,
  settings: Settings,
  permissions: Permissions,
  uiRows: Row[],
): Promise<SiteSettings> {
  const { source, store, report } = run;
  const stored = new Map(
    (await source.all('settings')).map((row) => [
      row.line('app_settings_name'),
      row.text('app_settings_value').trim(),
    ]),
  );
  const older = stored.get('stylify_metatags');
  const texts = new Map([
    ...Object.entries({ ...ABSENT, ...(older && { stylify_metalabels: older }) }),
    ...stored,
    ...hookSwitches(uiRows),
    ...globalChoices(permissions, run),
  ]);
  texts.delete('stylify_metatags');
  if (['', USUAL_SSH_TEMPLATE].includes(texts.get('clone_ssh_tmpl') ?? '')) texts.delete('clone_ssh_tmpl');
  for (const name of ['clone_uri_tmpl', 'realm']) if (texts.get(name) === '') texts.delete(name);
  translateChain(texts, report);

  async function carry<Name extends SettingName>(target: EditableSettings<Name>): Promise<void> {
    const changes = {};
    for (const name of target.names) {
      const text = texts.get(name);
      if (text === undefined) continue;
      texts.delete(name);
      try {
        Object.assign(changes, target.changesIn({ [name]: text }));
        report.count('settings');
      } catch (error) {
        if (!(error instanceof AppError)) throw error;
        if (text !== '') report.note('lost', `a setting of the database: ${error.message}`);
      }
    }
    if (Object.keys(changes).length > 0)
      await run.commit((transaction) => target.write(transaction, changes));
  }

  const site = new SiteSettings(store, settings);
  const chain = new ChainSettings(store, settings, run.instanceKey);
  await carry(site);
  await carry(chain);
  // Never with its value, which may be a secret.
  for (const [name, text] of texts)
    if (text !== '' && !(Object.hasOwn(HARMLESS, name) && HARMLESS[name]!.test(text)))
      report.note('lost', `the setting ${name}: Faliro has no such setting`);

  const { auth_plugins, auth_container_enabled, auth_pam_enabled } = chain.current;
  if (auth_plugins.includes('container') && auth_container_enabled)
    report.note(
      'todo',
      "If the web server ran Kallithea itself, as with mod_wsgi, make it a proxy that sends the user's name in X-Forwarded-User. Kallithea's nginx file does that already",
    );
  if (auth_plugins.includes('pam') && auth_pam_enabled)
    report.note('todo', 'Install pamtester, through which Faliro asks PAM');
  return site;
}
