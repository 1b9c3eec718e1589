import { msg, str } from '@lit/localize';
import { html } from 'lit';
import { Folder, Plus } from 'lucide';
import type { RepoGroup } from '../../../schemas/methods/repo-groups.ts';
import { joinPath, parentOf } from '../../../schemas/paths.ts';
import { href, navigate } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { checkField, type Field } from '../../parts/fields.ts';
import { type Ask, form } from '../../parts/form.ts';
import { link, type Page, page, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { redirect } from '../../parts/redirect.ts';
import { objectPage } from '../../parts/subpages.ts';
import { actionsColumn } from '../../parts/table.ts';
import { grantsEditor, guardedRepoGroup } from '../access/grants.ts';
import { description, ownDescription } from '../home/description.ts';
import {
  copyPermissionsField,
  descriptionField,
  groupField,
  nameField,
  ownerField,
  prepareGroup,
  renameForm,
  withParentGroup,
} from '../home/place-fields.ts';

const BASE = '_admin/repo_groups';

const listPage = (): Page =>
  page(
    msg('Repository groups'),
    { actions: linkButton({ label: msg('New group'), icon: Plus, tone: 'primary' }, href(`${BASE}/new`)) },
    pagedList<RepoGroup>({
      source: (paging, query) =>
        source('repoGroup.list', { query, level: 'admin', ...paging }, ['repoGroup.']),
      filter: msg('Filter by name'),
      columns: [
        { label: msg('Name'), cell: ({ name }) => html`<span class="strong">${link(name)}</span>` },
        {
          label: msg('Description'),
          kind: 'main',
          cell: (group) => html`<span class="one-line">${description(ownDescription(group))}</span>`,
        },
        { label: msg('Owner'), kind: 'tight', cell: ({ owner }) => owner },
        actionsColumn(({ name }) =>
          linkButton(
            { label: msg('Settings'), name: msg(str`Settings of ${name}`), tone: 'quiet' },
            href(`${BASE}/${name}/edit`),
          ),
        ),
      ],
      empty: {
        icon: Folder,
        title: msg('No repository groups yet'),
        text: msg('A group is a folder of repositories, and part of their URLs.'),
      },
    }),
  );

const inheritField = (value: boolean): Field<boolean> =>
  checkField({
    label: msg('Pass its permissions down'),
    value,
    hint: msg('All that it holds, now and later, has its grants, and is closed to everyone if the group is.'),
  });

async function askBeforeInheriting(ask: Ask, { name, closed }: RepoGroup, inherit: boolean): Promise<void> {
  const losing = closed
    ? msg(
        'Those who have access only through the group lose it. What is not closed by itself opens to everyone.',
      )
    : msg('Those who have access only through the group lose it.');
  await ask({
    title: inherit
      ? msg(str`Pass the permissions of ${name} down?`)
      : msg(str`Stop passing the permissions of ${name} down?`),
    text: inherit
      ? msg(
          'Whoever has a grant on the group gets that level on all that is in it, private repositories too.',
        )
      : losing,
    action: inherit ? msg('Pass them down') : msg('Stop passing them down'),
  });
}

const newGroupForm = (parent: string): unknown =>
  form({
    fields: {
      group: groupField(parent, 'admin'),
      name: nameField(),
      description: descriptionField(),
      inherit: inheritField(true),
      copyPermissions: copyPermissionsField(msg("Start with the parent group's permissions")),
    },
    action: msg('Create group'),
    async submit({ group, name, ...rest }, ask) {
      const copyPermissions = (await prepareGroup(ask, group)).mustCopy || rest.copyPermissions;
      const made = await call('repoGroup.create', { ...rest, copyPermissions, name: joinPath(group, name) });
      navigate(href(made.name));
    },
  });

function settings(group: RepoGroup): unknown {
  const repoGroup = group.id;
  const save = form({
    fields: {
      description: descriptionField(ownDescription(group)),
      owner: session().user?.admin ? ownerField(group.owner) : undefined,
      inherit: inheritField(group.inherit),
      enableLocking: checkField({
        label: msg('Lock on pull'),
        value: group.enableLocking,
        hint: msg('Changing this also changes every repository in the group.'),
      }),
    },
    action: msg('Save'),
    async save(changed, ask) {
      if (changed.inherit !== undefined) await askBeforeInheriting(ask, group, changed.inherit);
      await call('repoGroup.update', { repoGroup, ...changed });
    },
    done: msg('Saved'),
  });
  const rename = renameForm(group.name, 'admin', async (wanted) => {
    const { name } = await call('repoGroup.rename', { repoGroup, name: wanted });
    navigate(href(`${BASE}/${name}/edit`), { replace: true });
  });
  const remove = button({ label: msg('Delete group'), tone: 'danger' }, () =>
    confirm({
      title: msg(str`Delete the group ${group.name}?`),
      text: msg('Its grants go with it. This cannot be undone.'),
      action: msg('Delete group'),
      run: () => call('repoGroup.delete', { repoGroup }).then(() => navigate(href(parentOf(group.name)))),
      done: msg(str`Deleted ${group.name}`),
    }),
  );
  return [
    section({ title: msg('Settings') }, save),
    section(
      { title: msg('Name and place'), text: msg('The old URLs of its repositories keep working.') },
      rename,
    ),
    section({
      title: msg('Delete this group'),
      text: msg('It must be empty.'),
      actions: remove,
      danger: true,
    }),
  ];
}

export function repoGroupsPage(segments: string[]): Page | undefined {
  if (segments.length === 0) return listPage();
  const path = segments.join('/');
  if (path === 'new')
    return page(
      msg('New repository group'),
      {},
      html`<div class="section">${withParentGroup(newGroupForm)}</div>`,
    );
  const [, name, rest = ''] = /^(.+)\/edit(?:\/(permissions|advanced))?$/.exec(path) ?? [];
  if (name === undefined) return redirect(href(path));
  return objectPage({
    kind: { label: msg('Repository groups'), path: BASE },
    source: source('repoGroup.get', { repoGroup: name }, ['repoGroup.updated', 'repoGroup.granted']),
    heading: (group) => link(group.name),
    base: `${BASE}/${name}/edit`,
    rest: [rest],
    subpages: (group) => [
      { path: '', aliases: ['advanced'], label: msg('Settings'), draw: () => settings(group) },
      { path: 'permissions', label: msg('Permissions'), draw: () => grantsEditor(guardedRepoGroup(group)) },
    ],
  });
}
