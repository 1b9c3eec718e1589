import { msg, str } from '@lit/localize';
import { html } from 'lit';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { changesetLink, pathAt, rawButton } from '../../parts/changesets/links.ts';
import type { Page } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { repoFrame } from '../../parts/repo/frame.ts';
import { emptyState } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { fileDiff } from './file-diff.ts';
import { diffOptions, diffTools, isSideBySide, rawDiffQuery } from './options.ts';
import { between } from './origin.ts';

/** One file from `diff1` to `diff2`. Without `diff1`, what `diff2` changed in it. */
export function pathDiffPage(repo: Repo, path: string): Page {
  const [first, head] = [queryValue('diff1') || undefined, queryValue('diff2') || 'tip'];
  if (queryValue('show_rev'))
    return redirect(
      href(pathAt(repo, queryValue('annotate') === 'True' ? 'annotate' : 'files', first ?? head, path)),
    );
  const options = diffOptions();
  const isSplit = isSideBySide();
  const params = { repo: repo.id, base: first, head, ...options };
  const content = view(source('diff.list', { ...params, limit: 1 }), ({ base, head: id }) => [
    html`<div class="toolbar diff-tools">
      <p class="grow">
        ${msg(html`From ${base ? changesetLink(repo, { id: base }) : msg('nothing')} to ${changesetLink(repo, { id })}`)}
      </p>
      ${diffTools()}
      ${rawButton({ label: msg('Raw diff') }, href(`${repo.name}/diff/${path}`, { diff1: base ?? undefined, diff2: id, diff: 'raw', ...rawDiffQuery() }))}
    </div>`,
    view(source('diff.get', { ...params, path }), (file) =>
      file
        ? fileDiff({ origin: between({ repo, head }), base, head: id, isSplit, ...options }, file)
        : emptyState({ title: msg(str`${path} is the same in both`) }),
    ),
  ]);
  return repoFrame(repo, 'files', path, content);
}
