import { msg, str } from '@lit/localize';
import { html, nothing } from 'lit';
import { Plus, Users } from 'lucide';
import type { UserGroup } from '../../../schemas/methods/user-groups.ts';
import type { UserName } from '../../../schemas/methods/users.ts';
import { href, navigate } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { areaField, checkField, type Field, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { fullName } from '../../parts/format.ts';
import { badge, link, type Page, page, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { pickerField } from '../../parts/picker.ts';
import { objectPage, type Subpage } from '../../parts/subpages.ts';
import { suggestUsers } from '../../parts/suggestions.ts';
import { actionsColumn } from '../../parts/table.ts';
import { levelBadge } from '../access/explanation.ts';
import { grantsEditor, guardedUserGroup } from '../access/grants.ts';
import { ownRightsForm } from '../access/rights.ts';

const BASE = '_admin/user_groups';

const inactiveBadge = ({ active }: UserGroup): unknown => (active ? nothing : badge(msg('Inactive'), 'bad'));

const listPage = (): Page =>
  page(
    msg('User groups'),
    {
      actions: session().rights.createUserGroup
        ? linkButton({ label: msg('New user group'), icon: Plus, tone: 'primary' }, href(`${BASE}/new`))
        : nothing,
    },
    pagedList<UserGroup>({
      source: (paging, query) => source('userGroup.list', { query, ...paging }, ['userGroup.']),
      filter: msg('Filter by name'),
      columns: [
        {
          label: msg('Name'),
          cell: (group) =>
            html`<span class="strong">${link(`${BASE}/${group.id}/edit/members`, group.name)}</span>
              ${inactiveBadge(group)}`,
        },
        {
          label: msg('Description'),
          kind: 'main',
          cell: ({ description }) => html`<span class="one-line">${description}</span>`,
        },
        { label: msg('Owner'), kind: 'tight', cell: ({ owner }) => owner },
        { label: msg('Your access'), kind: 'tight', cell: ({ level }) => levelBadge(level) },
      ],
      empty: {
        icon: Users,
        title: msg('No user groups yet'),
        text: msg('A group gives several users access at once.'),
      },
    }),
  );

const groupFields = (
  group?: UserGroup,
): { name: Field<string>; description: Field<string>; active: Field<boolean> } => ({
  name: textField({ label: msg('Name'), value: group?.name, required: true, autofocus: !group }),
  description: areaField({ label: msg('Description'), value: group?.description, rows: 2 }),
  active: checkField({
    label: msg('Active'),
    value: group?.active ?? true,
    hint: msg('An inactive group grants nothing.'),
  }),
});

const newPage = (): Page =>
  page(
    msg('New user group'),
    {},
    html`<div class="section">
      ${form({
        fields: groupFields(),
        action: msg('Create user group'),
        submit: (values) =>
          call('userGroup.create', values).then(({ id }) => navigate(href(`${BASE}/${id}/edit/members`))),
      })}
    </div>`,
  );

function settings(group: UserGroup): unknown {
  const userGroup = group.id;
  const save = form({
    fields: {
      ...groupFields(group),
      owner: pickerField(suggestUsers, { label: msg('Owner'), value: group.owner, required: true }),
    },
    action: msg('Save'),
    save: (changed) => call('userGroup.update', { userGroup, ...changed }),
    done: msg('Saved'),
  });
  const remove = button({ label: msg('Delete user group'), tone: 'danger' }, () =>
    confirm({
      title: msg(str`Delete the user group ${group.name}?`),
      text: msg('Its members keep their accounts. This cannot be undone.'),
      action: msg('Delete user group'),
      run: () => call('userGroup.delete', { userGroup }).then(() => navigate(href(BASE))),
      done: msg(str`Deleted ${group.name}`),
    }),
  );
  return [
    section({ title: msg('Settings') }, save),
    section({
      title: msg('Delete this group'),
      text: msg('Its grants on repositories must be revoked first.'),
      actions: remove,
      danger: true,
    }),
  ];
}

function members({ id: userGroup, name, level }: UserGroup): unknown {
  const add = form({
    inline: true,
    reset: true,
    fields: { user: pickerField(suggestUsers, { label: msg('User to add'), required: true }) },
    action: msg('Add member'),
    submit: ({ user }) => call('userGroup.addMember', { userGroup, user }),
  });
  const remove = ({ id, username }: UserName): unknown =>
    button({ label: msg('Remove'), name: msg(str`Remove ${username}`), tone: 'quiet danger' }, () =>
      confirm({
        title: msg(str`Remove ${username} from ${name}?`),
        text: msg('They lose the access that the group gives.'),
        action: msg('Remove member'),
        run: () => call('userGroup.removeMember', { userGroup, user: id }),
      }),
    );
  const list = pagedList<UserName>({
    source: (paging, query) =>
      source('userGroup.listMembers', { userGroup, query, ...paging }, ['userGroup.member', 'user.']),
    filter: msg('Filter members'),
    columns: [
      { label: msg('User'), cell: ({ username }) => username },
      { label: msg('Name'), cell: fullName },
      ...(level === 'admin' ? [actionsColumn(remove)] : []),
    ],
    empty: { icon: Users, title: msg('No members yet') },
  });
  return [level === 'admin' ? html`<div class="section">${add}</div>` : nothing, list];
}

function subpages(group: UserGroup): (Subpage | false)[] {
  const manages = group.level === 'admin';
  const saveRights = ownRightsForm(
    group.rights,
    () => call('userGroup.get', { userGroup: group.id }),
    (rights) => call('userGroup.update', { userGroup: group.id, rights }),
  );
  return [
    { path: 'members', aliases: manages ? [] : [''], label: msg('Members'), draw: () => members(group) },
    manages && { path: '', aliases: ['advanced'], label: msg('Settings'), draw: () => settings(group) },
    manages && {
      path: 'perms',
      label: msg('Permissions'),
      draw: () => grantsEditor(guardedUserGroup(group)),
    },
    session().user?.admin === true && {
      path: 'default_perms',
      label: msg('Rights of members'),
      draw: () => section({ title: msg('Rights of members') }, saveRights),
    },
  ];
}

export function userGroupsPage([first, , ...rest]: string[]): Page | undefined {
  if (first === undefined) return listPage();
  if (first === 'new') return newPage();
  if (!/^\d+$/.test(first)) return undefined;
  return objectPage({
    kind: { label: msg('User groups'), path: BASE },
    source: source('userGroup.get', { userGroup: Number(first) }, ['userGroup.']),
    heading: (group) => html`${group.name} ${inactiveBadge(group)}`,
    base: `${BASE}/${first}/edit`,
    rest,
    subpages,
  });
}
