import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ChevronDown, GitBranch, GitCommitHorizontal, GitCompareArrows, Rss } from 'lucide';
import type { Changeset } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { changeQuery, href, navigate, queryNumber, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { linkButton } from '../../parts/buttons.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { pathAt, rawButton, revLabel } from '../../parts/changesets/links.ts';
import { chooseBranch, chooseRevision } from '../../parts/changesets/rev-picker.ts';
import { choicesOf, optionsFor } from '../../parts/fields.ts';
import { icon } from '../../parts/icon.ts';
import { link, type Page } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { view } from '../../parts/view.ts';
import { resolved } from '../files/place.ts';

const SIZES = [25, 100, 500, 2000];

/** With `head`, the log up to it; with `path` too, the history of that path. */
function log(repo: Repo, head: string | undefined, path: string): TemplateResult {
  const branch = queryValue('branch');
  const limit = queryNumber('size', 100, 2000) || 100;
  const skip = Math.max(0, queryNumber('page', 1, 1e6) - 1) * limit;
  const restart = { after: undefined, page: undefined };
  const filterByBranch = (): void =>
    chooseBranch(repo.id, [{ value: '', label: msg('All branches') }], (value) =>
      changeQuery({ branch: value, ...restart }, { replace: false }),
    );
  // The address has a revision already, so choosing means another one in its place.
  const changeHead = (): void =>
    chooseRevision(repo, (rev) => navigate(href(pathAt(repo, 'changelog', rev, path))));
  const shownRev = branch ?? head;
  const sizes = choicesOf(
    Object.fromEntries([...SIZES, limit].map((size) => [size, msg(str`${size} a page`)])),
  );
  const tools = html`
    <button type="button" class="button" @click=${head && !branch ? changeHead : filterByBranch}>
      ${icon(GitBranch)}${shownRev ? revLabel(shownRev) : msg('All branches')}${icon(ChevronDown)}
    </button>
    <p class="grow">
      ${head && path ? msg(html`History of ${link(pathAt(repo, 'files', head, path), html`<code>${path}</code>`)}`) : nothing}
      ${head && branch && !path ? msg(html`Up to <code>${revLabel(head)}</code>`) : nothing}
    </p>
    <select
      aria-label=${worded(repo, msg('Commits on a page'), msg('Changesets on a page'))}
      @change=${({ target }: Event) => changeQuery({ size: (target as HTMLSelectElement).value, ...restart })}
    >
      ${optionsFor(sizes, String(limit))}
    </select>
    ${linkButton({ label: msg('Compare'), icon: GitCompareArrows }, href(`${repo.name}/compare`))}
    ${rawButton({ label: msg('Feed'), icon: Rss }, href(`${repo.name}/feed/atom`))}
  `;
  return pagedList<Changeset>({
    source: ({ after }) =>
      source(
        'changeset.list',
        { repo: repo.id, head, branch, path: path || undefined, after, limit, skip: after ? 0 : skip },
        about(repo, 'push.finished'),
      ),
    tools,
    columns: (rows) =>
      changesetLog(repo, rows, {
        selectable: true,
        reviewsIn: repo,
        graph: path ? undefined : branch && rows[0]?.branch ? 'within' : 'whole',
      }),
    empty: { icon: GitCommitHorizontal, title: worded(repo, msg('No commits'), msg('No changesets')) },
  });
}

export function changelogPage(repo: Repo, address: string[]): Page {
  const content =
    address.length > 0
      ? view(resolved(repo, address), ({ rev, path }) => log(repo, rev, path))
      : log(repo, undefined, '');
  return repoFrame(repo, 'changelog', worded(repo, msg('Commits'), msg('Changelog')), content);
}
