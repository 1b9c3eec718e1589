import { msg, str } from '@lit/localize';
import { html, nothing } from 'lit';
import type { RefKind } from '../../../schemas/browse.ts';
import type { Ref } from '../../../schemas/methods/changesets.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { linkButton } from '../../parts/buttons.ts';
import { summaryLink } from '../../parts/changesets/changeset-log.ts';
import { refIcons } from '../../parts/changesets/labels.ts';
import { changesetLink, pathAt, revSegment } from '../../parts/changesets/links.ts';
import { ago } from '../../parts/format.ts';
import { badge, link, type Page, withSideNav } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { actionsColumn } from '../../parts/table.ts';

export const refPages = (): Record<RefKind, { page: string; label: string }> => ({
  branch: { page: 'branches', label: msg('Branches') },
  tag: { page: 'tags', label: msg('Tags') },
  bookmark: { page: 'bookmarks', label: msg('Bookmarks') },
});

export function refsPage(repo: Repo, kind: RefKind): Page {
  const { label: title } = refPages()[kind];
  const rev = queryValue('rev') || undefined;
  const links = Object.entries(refPages()).map(([key, { page, label }]) => ({
    path: `${repo.name}/${page}`,
    label,
    icon: refIcons[key as RefKind],
  }));
  const logOf = ({ kind: own, name, isCut, changeset }: Ref): string =>
    href(`${repo.name}/changelog`, { branch: own === 'tag' || isCut ? changeset.id : name });
  const list = pagedList<Ref>({
    source: (paging, query) =>
      source(
        'ref.list',
        { repo: repo.id, kind: rev ? undefined : kind, rev, query, ...paging },
        about(repo, 'push.finished'),
      ),
    filter: msg('Filter by name'),
    columns: [
      {
        label: msg('Name'),
        cell: ({ name, isCut, closed, changeset }) =>
          html`<span class="strong"
              >${link(pathAt(repo, 'files', isCut ? changeset.id : revSegment(name, changeset.id)), name)}</span
            >
            ${closed ? badge(msg('closed')) : nothing}`,
      },
      {
        label: msg('Latest changeset'),
        kind: 'main',
        cell: ({ changeset }) => html`<span class="one-line">${summaryLink(repo, changeset)}</span>`,
      },
      { label: msg('When'), kind: 'tight', cell: ({ changeset }) => ago(changeset.date) },
      { label: msg('Hash'), kind: 'tight', cell: ({ changeset }) => changesetLink(repo, changeset) },
      actionsColumn((ref) =>
        linkButton(
          { label: msg('Changelog'), name: msg(str`Changelog of ${ref.name}`), tone: 'quiet' },
          logOf(ref),
        ),
      ),
    ],
    empty: { icon: refIcons[kind], title: msg('None yet') },
  });
  if (rev) {
    const heading = msg(str`Refs at ${rev.slice(0, 12)}`);
    return repoFrame(
      repo,
      'refs',
      heading,
      html`<div class="stack">
        <h2>${heading}</h2>
        ${list}
      </div>`,
    );
  }
  return repoFrame(
    repo,
    'refs',
    title,
    withSideNav(
      msg('Kind'),
      [['', links]],
      links.find(({ label }) => label === title),
      list,
    ),
  );
}
