import { msg } from '@lit/localize';
import { html } from 'lit';
import { GitBranch } from 'lucide';
import type { Refs } from '../../../schemas/history.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { shortHash } from '../../parts/format.ts';
import { type Page, withSideNav } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { about, repoFrame } from './frame.ts';

export function refsPage(repo: Repo, kind: keyof Refs): Page {
  const names = { branches: msg('Branches'), tags: msg('Tags'), bookmarks: msg('Bookmarks') };
  const links = Object.entries(names).map(([key, label]) => ({ path: `${repo.name}/${key}`, label }));
  const list = pagedList({
    source: ({ limit, after = '0' }, query = '') => ({
      key: source('repo.listRefs', { repo: repo.id }).key + JSON.stringify([after, query]),
      watch: about(repo, 'push.finished'),
      async load(signal) {
        const all = (await call('repo.listRefs', { repo: repo.id }, signal))[kind];
        const found = all.filter(({ name }) => name.toLowerCase().includes(query.toLowerCase()));
        const end = Number(after) + limit;
        return { items: found.slice(Number(after), end), next: end < found.length ? String(end) : null };
      },
    }),
    filter: msg('Filter by name'),
    columns: [
      { label: msg('Name'), cell: ({ name }) => name },
      { label: msg('Changeset'), kind: 'tight', cell: ({ id }) => html`<code>${shortHash(id)}</code>` },
    ],
    empty: { icon: GitBranch, title: msg('None yet') },
  });
  const current = links.find(({ label }) => label === names[kind]);
  return repoFrame(repo, 'refs', names[kind], withSideNav(msg('Kind'), [['', links]], current, list));
}
