import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { File, FileText, GitCommitHorizontal } from 'lucide';
import type { Excerpt, SearchHit } from '../../../schemas/methods/search.ts';
import { revOf } from '../../../schemas/revisions.ts';
import { href } from '../../data/location.ts';
import { refIcons } from '../../parts/changesets/labels.ts';
import { changesetLink, pathAt } from '../../parts/changesets/links.ts';
import { ago } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { badge, link } from '../../parts/layout.ts';

const shapes = { content: FileText, path: File, commit: GitCommitHorizontal };

function marked({ text, marks }: Excerpt): unknown[] {
  const pieces = marks.map(([start, end], at) => [
    text.slice(marks[at - 1]?.[1] ?? 0, start),
    html`<mark>${text.slice(start, end)}</mark>`,
  ]);
  return [pieces, text.slice(marks.at(-1)?.[1] ?? 0)];
}

/** If the index `isCurrent`, a file's link leads to its branch, where it can be edited. */
export function hitCard(hit: SearchHit, namesRepo: boolean, isCurrent: boolean): TemplateResult {
  const { type, rev, ref, commit, excerpts, hasMoreLines } = hit;
  const repo = { name: hit.repo };
  const address = href(
    commit
      ? `${hit.repo}/changeset/${rev}`
      : pathAt(repo, 'files', ref && isCurrent ? revOf(ref) : rev, hit.path!),
  );
  // The first line of a path or a message is the heading.
  const heading = type === 'content' ? undefined : excerpts.find(({ line }) => line === 1);
  const lines = excerpts.filter((excerpt) => excerpt !== heading);
  const title = heading ? marked(heading) : (hit.shownPath ?? (commit!.summary || msg('No message')));
  const row = (excerpt: Excerpt): TemplateResult =>
    html`<a class="hit-line" href=${commit ? address : `${address}#L${excerpt.line}`}
      ><span class="muted">${excerpt.line}</span><code>${marked(excerpt)}</code></a
    >`;
  return html`<li>
    <div class="hit-head">
      ${icon(shapes[type])}
      <p>
        ${namesRepo ? html`${link(hit.repo)} <span class="muted" aria-hidden="true">›</span>` : nothing}
        <a class="strong" href=${address}>${title}</a>
        ${ref && badge(ref.name, 'plain', refIcons[ref.kind])}
        ${commit ? html`<span class="hint">${changesetLink(repo, { id: rev })} · ${commit.author} · ${ago(commit.date)}</span>` : nothing}
      </p>
    </div>
    ${lines.map(row)}
    ${hasMoreLines ? html`<a class="hit-more hint" href=${address}>${msg('More lines match.')}</a>` : nothing}
  </li>`;
}
