import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus } from 'lucide';
import type { User } from '../../../schemas/methods/users.ts';
import { changeQuery, href, navigate, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { linkButton } from '../../parts/buttons.ts';
import {
  checkField,
  choicesOf,
  type Field,
  linesField,
  optionsFor,
  selectField,
  textField,
} from '../../parts/fields.ts';
import { type Ask, form } from '../../parts/form.ts';
import { ago, fullName } from '../../parts/format.ts';
import { badge, link, type Page, page, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { objectPage, type Subpage } from '../../parts/subpages.ts';
import { ownRightsForm } from '../access/rights.ts';
import { userAccess } from '../access/user-access.ts';
import { methodLooks } from '../sign-in/method-looks.ts';
import { secondFactorSection } from '../sign-in/second-factor.ts';
import { sshKeysSection } from '../ssh/keys.ts';
import { apiKeysSection } from '../account/api-keys.ts';
import { emailsSection } from '../account/emails.ts';
import { outsideMethodOf } from '../account/outside-method.ts';
import { newPasswordField, profileFields } from '../account/profile-fields.ts';
import { deleteUserSection, handOverPage } from './hand-over.ts';

const BASE = '_admin/users';

function statusBadges(user: User): TemplateResult {
  const method = outsideMethodOf(user);
  const inactive = user.awaitsApproval
    ? badge(msg('Awaits approval'), 'info')
    : badge(msg('Inactive'), 'bad');
  return html`${user.admin ? badge(msg('Administrator'), 'warn') : nothing}
  ${user.active ? nothing : inactive} ${method ? badge(method) : nothing}`;
}

function listPage(): Page {
  const states = choicesOf({
    '': msg('All users'),
    active: msg('Active'),
    awaitsApproval: msg('Awaits approval'),
    inactive: msg('Inactive'),
  });
  const state = states.find(([value]) => value === queryValue('state'))?.[0] || undefined;
  const choose = ({ target }: Event): void =>
    changeQuery({ state: (target as HTMLSelectElement).value, after: undefined });
  return page(
    msg('Users'),
    { actions: linkButton({ label: msg('New user'), icon: Plus, tone: 'primary' }, href(`${BASE}/new`)) },
    pagedList<User>({
      source: (paging, query) =>
        source('user.list', { query, state, ...paging }, ['user.created', 'user.updated', 'user.deleted']),
      filter: msg('Filter by name or address'),
      tools: html`<select aria-label=${msg('State')} @change=${choose}>
        ${optionsFor(states, state)}
      </select>`,
      columns: [
        {
          label: msg('User'),
          cell: (user) =>
            html`<span class="strong">${link(`${BASE}/${user.id}/edit`, user.username)}</span>
              ${statusBadges(user)}`,
        },
        { label: msg('Name'), cell: fullName },
        { label: msg('E-mail address'), cell: ({ email }) => email },
        { label: msg('Created'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
      ],
      empty: { title: msg('No users') },
    }),
  );
}

const statusFields = (user?: User): Record<'active' | 'admin', Field<boolean>> => ({
  active: checkField({
    label: msg('Active'),
    value: user?.active ?? true,
    hint: msg('An inactive user cannot sign in, push or call the API.'),
  }),
  admin: checkField({
    label: msg('Administrator'),
    value: user?.admin,
    hint: msg('May do everything, in every repository.'),
  }),
});

function outsideFields(user?: User): Record<'externType' | 'externName', Field<string>> {
  const value = user?.externType || 'internal';
  const methods = Object.entries(methodLooks()).map(([name, { title }]) => [name, title] as const);
  return {
    externType: selectField<string>({
      label: msg('Sign-in method'),
      value,
      choices: methods.some(([name]) => name === value) ? methods : [...methods, [value, value]],
      half: true,
    }),
    externName: textField({
      label: msg('Outside name'),
      value: user?.externName,
      half: true,
      hint: msg('Their login there, if it is not the user name.'),
    }),
  };
}

const newPage = (): Page =>
  page(
    msg('New user'),
    {},
    html`<div class="section">
      ${form({
        fields: {
          ...profileFields(),
          password: newPasswordField(msg('Password'), msg('Without one, only API keys work.'), false),
          ...outsideFields(),
          ...statusFields(),
        },
        action: msg('Create user'),
        async submit({ password, ...rest }) {
          const { id } = await call('user.create', { ...rest, password: password || undefined });
          navigate(href(`${BASE}/${id}/edit`));
        },
        done: msg('User created'),
      })}
    </div>`,
  );

async function askBeforeLosingAccess(
  ask: Ask,
  { active, admin }: { active?: boolean; admin?: boolean },
): Promise<void> {
  if (active === false)
    await ask({
      title: msg('Deactivate your own account?'),
      text: msg('You are signed out at once, and only another administrator can let you in again.'),
      action: msg('Deactivate it'),
    });
  else if (admin === false)
    await ask({
      title: msg('Stop being an administrator?'),
      text: msg('Only another administrator can make you one again.'),
      action: msg('Give it up'),
    });
}

function profile(user: User): unknown {
  const save = form({
    fields: { ...profileFields(user), ...statusFields(user) },
    action: msg('Save'),
    async save(changed, ask) {
      if (user.id === session().user?.id) await askBeforeLosingAccess(ask, changed);
      await call('user.update', { user: user.id, ...changed });
    },
    done: msg('Saved'),
  });
  const outside = form({
    fields: outsideFields(user),
    action: msg('Save method'),
    save: (changed) => call('user.update', { user: user.id, ...changed }),
    done: msg('Saved'),
  });
  const setPassword = form({
    inline: true,
    reset: true,
    fields: { password: newPasswordField(msg('New password')) },
    action: msg('Set password'),
    submit: ({ password }) => call('user.update', { user: user.id, password }),
    done: msg('Password set'),
  });
  return [
    section({ title: msg('Profile') }, save),
    section(
      { title: msg('Password'), text: msg('A new password signs the user out of every browser.') },
      setPassword,
    ),
    // Administrators would shut themselves out by it.
    user.id === session().user?.id
      ? nothing
      : section(
          { title: msg('Signing in'), text: msg('A directory finds the account by its outside name first.') },
          outside,
        ),
    deleteUserSection(user),
  ];
}

export const networksForm = (
  value: string[],
  save: (networks: string[]) => Promise<unknown>,
): TemplateResult =>
  form({
    fields: {
      networks: linesField({
        label: msg('Addresses and networks'),
        value,
        hint: msg('One a line, such as 10.0.0.0/8 or 2001:db8::/32.'),
      }),
    },
    action: msg('Save networks'),
    save: async ({ networks }) => networks && save(networks),
    done: msg('Saved'),
  });

const subpages = (user: User): Subpage[] => [
  { path: '', aliases: ['advanced'], label: msg('Profile'), draw: () => profile(user) },
  {
    path: 'permissions',
    label: msg('Permissions'),
    draw: () => [
      section(
        {
          title: msg('Own rights'),
          text: msg("Inherit takes a right from the user's groups and the default permissions."),
        },
        ownRightsForm(
          user.rights,
          () => call('user.get', { user: user.id }),
          (rights) => call('user.update', { user: user.id, rights }),
        ),
      ),
      userAccess(user.id),
    ],
  },
  { path: 'emails', label: msg('E-mail addresses'), draw: () => emailsSection(user) },
  { path: 'second_factor', label: msg('Second factor'), draw: () => secondFactorSection(user.id) },
  { path: 'ssh_keys', label: msg('SSH keys'), draw: () => sshKeysSection(user.id) },
  { path: 'api_keys', label: msg('API keys'), draw: () => apiKeysSection(user.id) },
  {
    path: 'ips',
    label: msg('Networks'),
    draw: () =>
      section(
        {
          title: msg('Networks'),
          text: msg(
            "The user may connect from these and from everyone's networks. If both lists are empty, from anywhere.",
          ),
        },
        networksForm(user.networks, (networks) => call('user.update', { user: user.id, networks })),
      ),
  },
  { path: 'hand_over', label: msg('Hand over'), draw: () => handOverPage(user) },
];

export function usersPage([first, , ...rest]: string[]): Page | undefined {
  if (first === undefined) return listPage();
  if (first === 'new') return newPage();
  if (!/^\d+$/.test(first)) return undefined;
  return objectPage({
    kind: { label: msg('Users'), path: BASE },
    source: source('user.get', { user: Number(first) }, ['user.']),
    heading: (user) => html`${user.username} ${statusBadges(user)}`,
    base: `${BASE}/${first}/edit`,
    rest,
    subpages,
  });
}
