import { msg } from '@lit/localize';
import { Users } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { source } from '../../data/query.ts';
import type { Page } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { followChanges } from '../../parts/repo/follow-button.ts';
import { repoFrame } from '../../parts/repo/frame.ts';

export const followersPage = (repo: Repo): Page =>
  repoFrame(
    repo,
    undefined,
    msg('Followers'),
    pagedList<{ username: string }>({
      source: (paging) => source('repo.listFollowers', { repo: repo.id, ...paging }, followChanges),
      columns: [{ label: msg('Followers'), kind: 'main', cell: ({ username }) => username }],
      empty: {
        icon: Users,
        title: msg('Nobody follows this repository'),
        text: msg('Followers see what happens here in their journal.'),
      },
    }),
  );
