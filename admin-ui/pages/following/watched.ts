import { msg, str } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { Eye, Plus, ScrollText } from 'lucide';
import { href } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { actionButton, button, linkButton } from '../../parts/buttons.ts';
import { formDialog } from '../../parts/dialog.ts';
import { link, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { pickerField } from '../../parts/picker.ts';
import { followChanges } from '../../parts/repo/follow-button.ts';
import { suggestUsers } from '../../parts/suggestions.ts';
import { actionsColumn } from '../../parts/table.ts';

const unfollow = (name: string, change: () => Promise<unknown>): TemplateResult =>
  actionButton({ label: msg('Unfollow'), name: msg(str`Unfollow ${name}`), tone: 'quiet' }, change);

const askForUser = (): void =>
  formDialog({
    title: msg('Follow a user'),
    fields: { user: pickerField(suggestUsers, { label: msg('User'), required: true }) },
    action: msg('Follow'),
    submit: (values) => call('user.follow', values),
  });

export const watchedSection = (): unknown => [
  section(
    {
      title: msg('Followed repositories'),
      text: msg('What happens in them shows in your journal.'),
      actions: linkButton({ label: msg('Open the journal'), icon: ScrollText }, href('_admin/journal')),
    },
    pagedList<{ id: number; name: string; description: string }>({
      source: (paging) => source('following.listRepos', paging, followChanges),
      columns: [
        {
          label: msg('Repository'),
          kind: 'main',
          cell: ({ name, description }) =>
            html`${link(name)}<span class="hint one-line">${description}</span>`,
        },
        actionsColumn(({ id, name }) => unfollow(name, () => call('repo.unfollow', { repo: id }))),
      ],
      empty: {
        icon: Eye,
        title: msg('You follow no repository'),
        text: msg('Press Follow on the page of one.'),
      },
    }),
  ),
  section(
    {
      title: msg('Followed users'),
      text: msg('What they do in repositories that you can read shows in your journal.'),
      actions: button({ label: msg('Follow a user'), icon: Plus }, askForUser),
    },
    pagedList<{ id: number; username: string }>({
      prefix: 'users_',
      source: (paging) => source('following.listUsers', paging, ['user.followed', 'user.unfollowed']),
      columns: [
        { label: msg('User'), kind: 'main', cell: ({ username }) => username },
        actionsColumn(({ id, username }) => unfollow(username, () => call('user.unfollow', { user: id }))),
      ],
      empty: { title: msg('You follow no user') },
    }),
  ),
];
