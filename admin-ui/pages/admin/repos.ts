import { msg, str } from '@lit/localize';
import { html } from 'lit';
import { Book, LockKeyhole, Plus, Trash2 } from 'lucide';
import type { Quota } from '../../../schemas/methods/quotas.ts';
import type { DeletedRepo, Repo } from '../../../schemas/methods/repos.ts';
import { href } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { confirm, formDialog } from '../../parts/dialog.ts';
import { textField } from '../../parts/fields.ts';
import { ago, formatSize } from '../../parts/format.ts';
import { badge, link, type Page, page, section } from '../../parts/layout.ts';
import { systemNames } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { lockButton } from '../../parts/repo/lock.ts';
import { actionsColumn } from '../../parts/table.ts';
import { currentSort, repoChanges, repoColumns } from '../home/listing.ts';
import { settingsForm } from './settings.ts';

export const allReposPage = (): Page =>
  page(
    msg('All repositories'),
    {
      actions: linkButton(
        { label: msg('New repository'), icon: Plus, tone: 'primary' },
        href('_admin/create_repository'),
      ),
    },
    pagedList<Repo>({
      source: (paging, query) => source('repo.list', { query, ...currentSort(), ...paging }, repoChanges),
      filter: msg('Filter by name'),
      columns: [
        ...repoColumns().toSpliced(1, 1),
        actionsColumn(({ name }) =>
          linkButton(
            { label: msg('Settings'), name: msg(str`Settings of ${name}`), tone: 'quiet' },
            href(`${name}/settings`),
          ),
        ),
      ],
      empty: { icon: Book, title: msg('No repositories yet') },
    }),
  );

const restore = ({ id, name }: DeletedRepo): void =>
  formDialog({
    title: msg(str`Restore ${name}`),
    text: msg('It comes back with its history, grants and settings.'),
    fields: { name: textField({ label: msg('Name'), value: name, required: true }) },
    action: msg('Restore'),
    submit: (values) => call('repo.restore', { id, ...values }),
    done: msg('Restored'),
  });

const purge = ({ id, name }: DeletedRepo): void =>
  confirm({
    title: msg(str`Erase ${name} for good?`),
    text: msg('Its history is removed from the disk. This cannot be undone.'),
    typeToConfirm: name,
    action: msg('Erase for good'),
    run: () => call('repo.purge', { id }),
    done: msg(str`Erased ${name}`),
  });

export const deletedReposPage = (): Page =>
  page(
    msg('Deleted repositories'),
    {
      text: msg(
        html`They stay on disk until you erase them, here or with <code>faliro cleanup-repos</code>.`,
      ),
    },
    pagedList<DeletedRepo>({
      source: (paging, query) =>
        source('repo.listDeleted', { query, ...paging }, ['repo.deleted', 'repo.restored', 'repo.purged']),
      filter: msg('Filter by name'),
      columns: [
        {
          label: msg('Name'),
          cell: ({ name, type }) => html`<span class="strong">${name}</span> ${badge(systemNames()[type])}`,
        },
        { label: msg('Deleted'), kind: 'tight', cell: ({ deletedAt }) => ago(deletedAt) },
        { label: msg('By'), kind: 'tight', cell: ({ deletedBy }) => deletedBy },
        actionsColumn((repo) => [
          button({ label: msg('Restore'), name: msg(str`Restore ${repo.name}`), tone: 'quiet' }, () =>
            restore(repo),
          ),
          button({ label: msg('Erase'), name: msg(str`Erase ${repo.name}`), tone: 'quiet danger' }, () =>
            purge(repo),
          ),
        ]),
      ],
      empty: { icon: Trash2, title: msg('No deleted repositories') },
    }),
  );

export const locksPage = (): Page =>
  page(
    msg('Locks'),
    { text: msg('Nobody can pull from a locked repository, and only the holder can push to it.') },
    pagedList<Repo>({
      source: (paging) => source('lock.list', paging, ['repo.locked', 'repo.unlocked']),
      columns: [
        { label: msg('Repository'), cell: ({ name }) => link(name) },
        { label: msg('Holder'), cell: ({ lock }) => lock?.username },
        { label: msg('Since'), kind: 'tight', cell: ({ lock }) => lock && ago(lock.since) },
        actionsColumn(lockButton),
      ],
      empty: { icon: LockKeyhole, title: msg('No repository is locked') },
    }),
  );

export const quotasPage = (): Page =>
  page(msg('Quotas'), { text: msg('A push that would take a repository past its quota is refused.') }, [
    section({ title: msg('Default') }, settingsForm(['default_repo_quota'])),
    section(
      {
        title: msg('Repositories with a quota of their own'),
        text: msg("Set one in a repository's settings."),
      },
      pagedList<Quota>({
        source: (paging) => source('quota.list', paging, ['repo.quotaChanged', 'push.finished']),
        columns: [
          { label: msg('Repository'), cell: ({ repo }) => link(`${repo}/settings/quota`, repo) },
          { label: msg('Used'), kind: 'number', cell: ({ usedBytes }) => formatSize(usedBytes) },
          {
            label: msg('Quota'),
            kind: 'number',
            cell: ({ limitBytes }) => (limitBytes ? formatSize(limitBytes) : msg('No limit')),
          },
        ],
        empty: { title: msg('None') },
      }),
    ),
  ]);
