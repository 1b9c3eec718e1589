import { msg } from '@lit/localize';
import {
  Cloud,
  Gauge,
  KeyRound,
  LockKeyhole,
  ScrollText,
  Settings,
  Shield,
  SquareTerminal,
  Tags,
  Users,
  Webhook,
  Wrench,
  ArrowUpFromLine,
  FileBox,
} from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { signInHref } from '../../data/location.ts';
import { session } from '../../data/session.ts';
import type { Page } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { repoFrame } from '../../parts/repo/frame.ts';
import { errorNotice } from '../../parts/states.ts';
import { chooseSubpage, withSide } from '../../parts/subpages.ts';
import { grantsEditor, guardedRepo } from '../access/grants.ts';
import { publicJournalSection } from '../following/public-switch.ts';
import { customHooks } from '../hooks/hooks.ts';
import { webhooks } from '../hooks/webhooks.ts';
import { journal } from '../journal/journal.ts';
import { largeFileSettings } from '../large-files/settings.ts';
import { advancedSettings } from './advanced.ts';
import { deployKeySettings } from './deploy-keys.ts';
import { fieldSettings } from './fields.ts';
import { generalSettings, lockingSettings } from './general.ts';
import { mirrorSettings } from './mirrors.ts';
import { protectionSettings } from './protections.ts';
import { quotaSettings } from './quota.ts';
import { remoteSettings } from './remote.ts';

export function settingsPage(repo: Repo, rest: string[]): Page | undefined {
  const { user } = session();
  const title = msg('Settings');
  if (!user) return redirect(signInHref());
  if (repo.level !== 'admin')
    return repoFrame(
      repo,
      undefined,
      title,
      errorNotice(msg("Only the repository's admins may see its settings.")),
    );
  const choice = chooseSubpage(`${repo.name}/settings`, rest, [
    {
      path: '',
      aliases: ['statistics'],
      label: msg('General'),
      icon: Settings,
      draw: () => generalSettings(repo),
    },
    {
      path: 'permissions',
      label: msg('Permissions'),
      icon: Users,
      draw: () => grantsEditor(guardedRepo(repo)),
    },
    { path: 'deploy_keys', label: msg('Deploy keys'), icon: KeyRound, draw: () => deployKeySettings(repo) },
    {
      path: 'branches',
      label: msg('Protections'),
      icon: Shield,
      draw: () => protectionSettings(repo),
    },
    { path: 'advanced/locking', label: msg('Locking'), icon: LockKeyhole, draw: () => lockingSettings(repo) },
    { path: 'large_files', label: msg('Large files'), icon: FileBox, draw: () => largeFileSettings(repo) },
    { path: 'remote', label: msg('Remote'), icon: Cloud, draw: () => remoteSettings(repo) },
    { path: 'mirrors', label: msg('Push mirrors'), icon: ArrowUpFromLine, draw: () => mirrorSettings(repo) },
    { path: 'webhooks', label: msg('Webhooks'), icon: Webhook, draw: () => webhooks(repo.id) },
    user.admin && {
      path: 'hooks',
      label: msg('Hooks'),
      icon: SquareTerminal,
      draw: () => customHooks(repo.id),
    },
    { path: 'quota', label: msg('Quota'), icon: Gauge, draw: () => quotaSettings(repo) },
    { path: 'fields', label: msg('Extra fields'), icon: Tags, draw: () => fieldSettings(repo) },
    { path: 'journal', label: msg('Journal'), icon: ScrollText, draw: () => journal(repo.id) },
    {
      path: 'advanced',
      aliases: ['caches'],
      label: msg('Advanced'),
      icon: Wrench,
      draw: () => [publicJournalSection(repo), advancedSettings(repo)],
    },
  ]);
  return choice && repoFrame(repo, 'settings', choice.current.label, withSide(title, choice));
}
