import { msg, str } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import {
  AtSign,
  Bell,
  Eye,
  KeyRound,
  ListChecks,
  RectangleEllipsis,
  ShieldCheck,
  Smartphone,
  SquareTerminal,
  User as UserIcon,
} from 'lucide';
import type { User } from '../../../schemas/methods/users.ts';
import { call } from '../../data/rpc.ts';
import { changePassword, session } from '../../data/session.ts';
import { textField } from '../../parts/fields.ts';
import { fieldError, form } from '../../parts/form.ts';
import { fullName } from '../../parts/format.ts';
import { jobList } from '../../parts/jobs.ts';
import { facts, type Page, page, section } from '../../parts/layout.ts';
import { notice } from '../../parts/states.ts';
import { sidePage } from '../../parts/subpages.ts';
import { userAccess } from '../access/user-access.ts';
import { watchedSection } from '../following/watched.ts';
import { mailPreferencesSection } from '../mail/preferences.ts';
import { secondFactorSection } from '../sign-in/second-factor.ts';
import { sshKeysSection } from '../ssh/keys.ts';
import { apiKeysSection } from './api-keys.ts';
import { emailsSection } from './emails.ts';
import { outsideMethodOf } from './outside-method.ts';
import { newPasswordField, profileFields } from './profile-fields.ts';

/** `content` for a local account. One that LDAP or the like manages gets a notice to change it there. */
function ifLocal(user: User, content: unknown, otherwise?: unknown): unknown {
  const method = outsideMethodOf(user);
  if (method === undefined) return content;
  const advice = msg(str`This account is managed through ${method}; change it there.`);
  return html`<div class="stack">${otherwise}${notice('info', advice)}</div>`;
}

const profileFacts = (user: User): TemplateResult =>
  facts([
    [msg('User name'), user.username],
    [msg('Name'), fullName(user)],
    [msg('E-mail address'), user.email],
  ]);

const profileForm = (user: User): TemplateResult =>
  form({
    fields: profileFields(user),
    action: msg('Save'),
    save: (changed) => call('user.updateProfile', changed),
    done: msg('Saved'),
  });

const passwordForm = (): TemplateResult =>
  form({
    reset: true,
    fields: {
      currentPassword: textField({
        label: msg('Current password'),
        type: 'password',
        required: true,
        autocomplete: 'current-password',
      }),
      password: newPasswordField(msg('New password'), msg('At least 6 characters.')),
      repeated: newPasswordField(msg('Repeat it')),
    },
    action: msg('Change password'),
    async submit({ currentPassword, password, repeated }) {
      if (password !== repeated) throw fieldError('repeated', msg('The two passwords differ.'));
      await changePassword(currentPassword, password);
    },
    done: msg('Password changed'),
  });

export function route([, , ...rest]: string[]): Page | undefined {
  const { user, needsSecondFactor } = session();
  if (!user) return undefined;
  if (needsSecondFactor) return page(msg('My account'), {}, secondFactorSection(user.id));
  return sidePage(msg('My account'), '_admin/my_account', rest, [
    {
      path: '',
      label: msg('Profile'),
      icon: UserIcon,
      draw: () => section({ title: msg('Profile') }, ifLocal(user, profileForm(user), profileFacts(user))),
    },
    {
      path: 'password',
      label: msg('Password'),
      icon: RectangleEllipsis,
      draw: () =>
        section(
          { title: msg('Password'), text: msg('Changing it signs you out of every other browser.') },
          ifLocal(user, passwordForm()),
        ),
    },
    {
      path: 'second_factor',
      label: msg('Second factor'),
      icon: Smartphone,
      draw: () => secondFactorSection(user.id),
    },
    { path: 'emails', label: msg('E-mail addresses'), icon: AtSign, draw: () => emailsSection(user) },
    { path: 'notifications', label: msg('Notifications'), icon: Bell, draw: mailPreferencesSection },
    { path: 'watched', label: msg('Following'), icon: Eye, draw: watchedSection },
    { path: 'ssh_keys', label: msg('SSH keys'), icon: SquareTerminal, draw: () => sshKeysSection(user.id) },
    { path: 'api_keys', label: msg('API keys'), icon: KeyRound, draw: () => apiKeysSection(user.id) },
    {
      path: 'perms',
      aliases: ['repos'],
      label: msg('My permissions'),
      icon: ShieldCheck,
      draw: () => userAccess(user.id),
    },
    {
      path: 'jobs',
      label: msg('Jobs'),
      icon: ListChecks,
      draw: () =>
        section(
          { title: msg('Jobs'), text: msg('Long work, such as forks and pulls from remotes.') },
          jobList(),
        ),
    },
  ]);
}
