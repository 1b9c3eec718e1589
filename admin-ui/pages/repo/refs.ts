import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus, Shield } from 'lucide';
import type { RefKind } from '../../../schemas/browse.ts';
import type { Ref } from '../../../schemas/methods/refs.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Status } from '../../../schemas/methods/statuses.ts';
import { href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { summaryLink } from '../../parts/changesets/changeset-log.ts';
import { checkMarkIn, statusesOf } from '../../parts/changesets/checks.ts';
import { refIcons, refKindNames } from '../../parts/changesets/labels.ts';
import { changesetLink, pathAt } from '../../parts/changesets/links.ts';
import { ago, formatCount } from '../../parts/format.ts';
import { badge, link, type Page, withSideNav } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { redirect } from '../../parts/redirect.ts';
import { about, mayChange, repoFrame } from '../../parts/repo/frame.ts';
import { actionsColumn, table, type Column } from '../../parts/table.ts';
import { refreshed } from '../../parts/view.ts';
import { compareHref } from '../history/compare.ts';
import { askToCreate, askToDelete, isClosedInstead, newRefLabels } from './ref-dialogs.ts';

export const refPages = (): Record<RefKind, { page: string; label: string }> => ({
  branch: { page: 'branches', label: msg('Branches') },
  tag: { page: 'tags', label: msg('Tags') },
  bookmark: { page: 'bookmarks', label: msg('Bookmarks') },
  topic: { page: 'topics', label: msg('Topics') },
});

const nameCell = (
  repo: Repo,
  { name, rev, kind, closed, isDefault, isProtected, changeset }: Ref,
  showsKind: boolean,
  statuses: Status[],
): unknown =>
  html`<div class="ref-name">
    <span class="strong">${link(pathAt(repo, 'files', rev), name)}</span>
    ${checkMarkIn(statuses, changeset.id)}
    ${showsKind ? badge(refKindNames()[kind], 'plain', refIcons[kind]) : nothing}
    ${isDefault ? badge(msg('default'), 'info') : nothing}
    ${isProtected ? badge(msg('protected'), 'good', Shield) : nothing}
    ${closed ? badge(msg('closed')) : nothing}
  </div>`;

function divergenceCell(repo: Repo, { rev, isDefault, divergence }: Ref): unknown {
  if (!divergence || isDefault) return nothing;
  const { base, ahead, behind } = divergence;
  const text = msg(str`${formatCount(ahead)} ahead, ${formatCount(behind)} behind`);
  return html`<a href=${compareHref(repo.name, { base, head: rev, otherRepo: undefined, fromAncestor: true })}
    >${text}</a
  >`;
}

function actions(repo: Repo, ref: Ref): unknown {
  const { name, rev } = ref;
  const log = linkButton(
    { label: msg('History'), name: msg(str`History of ${name}`), tone: 'quiet' },
    href(`${repo.name}/changelog`, { branch: rev }),
  );
  const look = isClosedInstead(repo, ref)
    ? { label: msg('Close'), name: msg(str`Close ${name}`) }
    : { label: msg('Delete'), name: msg(str`Delete ${name}`) };
  const propose = linkButton(
    { label: msg('Pull request'), name: msg(str`New pull request from ${name}`), tone: 'quiet' },
    href(`${repo.name}/pull-request/new`, { branch: rev }),
  );
  if (ref.kind === 'topic') return [log, session().user && !repo.archived ? propose : nothing];
  const mayGo = mayChange(repo) && !ref.isDefault && !ref.closed && !ref.isCut;
  return [log, mayGo ? button({ ...look, tone: 'quiet danger' }, () => askToDelete(repo, ref)) : nothing];
}

/** The refs of one kind or, with `rev`, those of any kind that point at it. */
function refList(repo: Repo, kind: RefKind, rev?: string): TemplateResult {
  const compare = kind !== 'tag' && !rev;
  const create =
    kind === 'topic'
      ? nothing
      : button({ label: newRefLabels()[kind], icon: Plus }, () => askToCreate(repo, kind));
  const divergence: Column<Ref> = {
    label: msg('Against the default branch'),
    kind: 'tight',
    cell: (ref) => divergenceCell(repo, ref),
  };
  const columns = (statuses: Status[]): Column<Ref>[] => [
    { label: msg('Name'), cell: (ref) => nameCell(repo, ref, rev !== undefined, statuses) },
    {
      label: worded(repo, msg('Latest commit'), msg('Latest changeset')),
      kind: 'main',
      cell: ({ changeset }) => html`<span class="one-line">${summaryLink(repo, changeset)}</span>`,
    },
    { label: msg('When'), kind: 'tight', cell: ({ changeset }) => ago(changeset.date) },
    compare
      ? divergence
      : { label: msg('Hash'), kind: 'tight', cell: ({ changeset }) => changesetLink(repo, changeset) },
    actionsColumn((ref) => actions(repo, ref)),
  ];
  return pagedList<Ref>({
    source: (paging, query) =>
      source(
        'ref.list',
        { repo: repo.id, kind: rev ? undefined : kind, rev, query, compare, ...paging },
        about(repo, 'push.finished', 'repo.updated', 'protection.'),
      ),
    filter: msg('Filter by name'),
    tools: mayChange(repo) && repo.tip && !rev ? create : nothing,
    columns: (rows) =>
      refreshed(
        [],
        statusesOf(
          repo,
          rows.map(({ changeset }) => changeset.id),
        ),
        (statuses) => table(columns(statuses), rows),
      ),
    empty: {
      icon: refIcons[kind],
      title: msg('None yet'),
      text:
        kind === 'topic'
          ? msg('Name your work with hg topic, and push it. It is listed here until it is merged.')
          : undefined,
    },
  });
}

function refsAtPage(repo: Repo, kind: RefKind, rev: string): Page {
  const heading = msg(str`Refs at ${rev.slice(0, 12)}`);
  const content = html`<div class="stack">
    <h2>${heading}</h2>
    ${refList(repo, kind, rev)}
  </div>`;
  return repoFrame(repo, 'refs', heading, content);
}

export function refsPage(repo: Repo, kind: RefKind): Page {
  const hasTopics = repo.publishing === false || kind === 'topic';
  const kinds = worded<RefKind[]>(
    repo,
    ['branch', 'tag'],
    ['branch', 'tag', 'bookmark', ...(hasTopics ? (['topic'] as const) : [])],
  );
  if (!kinds.includes(kind)) return redirect(href(`${repo.name}/branches`));
  const rev = queryValue('rev');
  if (rev) return refsAtPage(repo, kind, rev);
  const links = kinds.map((each) => ({
    path: `${repo.name}/${refPages()[each].page}`,
    label: refPages()[each].label,
    icon: refIcons[each],
  }));
  const current = links[kinds.indexOf(kind)]!;
  const content = withSideNav(msg('Kind'), [['', links]], current, refList(repo, kind));
  return repoFrame(repo, 'refs', current.label, content);
}
