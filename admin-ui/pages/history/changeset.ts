import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Download, FolderTree, GitCompareArrows } from 'lucide';
import type { Changeset, RichText } from '../../../schemas/browse.ts';
import { AppError } from '../../../schemas/errors.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { checkList } from '../../parts/changesets/checks.ts';
import { labels, SHOWN_REFS } from '../../parts/changesets/labels.ts';
import {
  changesetLink,
  pathAt,
  person,
  rawButton,
  revLabel,
  richText,
  shortName,
} from '../../parts/changesets/links.ts';
import { reviewBadges, type ReviewState, reviewStates } from '../../parts/changesets/review-state.ts';
import { ago, firstLine } from '../../parts/format.ts';
import { badge, type Page } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { errorNotice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { diffList } from '../diff/diff-list.ts';
import { diffTools, rawDiffQuery } from '../diff/options.ts';
import { ofChangeset } from '../diff/origin.ts';
import { discussion } from '../review/discussion.ts';
import { compareHref } from './compare.ts';
import { successorsNotice } from './successors.ts';

const RANGE_PAGE = 10;
/** Of a message, until the reader asks for more. */
const SHOWN_BYTES = 64 * 1024;

/** All but the first line. */
function bodyOf(message: RichText): RichText {
  const at = message.findIndex(({ text }) => text.includes('\n'));
  const piece = message[at];
  return piece
    ? [
        { ...piece, text: piece.text.slice(piece.text.indexOf('\n')).replace(/^\n+/, '') },
        ...message.slice(at + 1),
      ]
    : [];
}

function header(
  repo: Repo,
  changeset: Result<'changeset.get'>,
  review: ReviewState | undefined,
): TemplateResult {
  const { id, author, committer, date, parents, children, summary, message, richMessage, cut } = changeset;
  // The summary is only the start of a very long first line.
  const summaryLength = summary.reduce((length, { text }) => length + text.length, 0);
  const body = firstLine(message).trimEnd().length > summaryLength ? richMessage : bodyOf(richMessage);
  const relatives = (label: string, ids: string[], isCut: boolean): unknown =>
    ids.length > 0
      ? html`<span class="row"
          ><span class="muted">${label}</span
          >${ids.map((other) => changesetLink(repo, { id: other }))}${isCut ? html`<span class="muted">${msg('and more')}</span>` : nothing}</span
        >`
      : nothing;
  const raw = (kind: string): string => href(`${repo.name}/changeset-${kind}/${id}`, rawDiffQuery());
  const cutNote = html`<p class="row">
    <span class="muted">${msg('This message is cut off. The patch has all of it.')}</span>
    ${queryValue('fullmessage') ? nothing : button({ label: msg('Show more of it') }, () => changeQuery({ fullmessage: 1 }))}
  </p>`;
  // Where every push publishes, saying so tells nothing.
  const isPublic = repo.publishing === false && !changeset.marks.includes('draft');
  const hasMoreRefs = changeset.refCount > SHOWN_REFS || cut.includes('refs');
  const allRefs = html`<a href=${href(`${repo.name}/tags`, { rev: id })}>${msg('All its refs')}</a>`;
  return html`<div class="section changeset-head">
    <div class="section-head">
      <h2>${summary.length > 0 ? richText(repo, summary) : msg('(no message)')}</h2>
      <div class="row">
        ${linkButton({ label: msg('Files'), name: worded(repo, msg('Files at this commit'), msg('Files at this changeset')), icon: FolderTree }, href(pathAt(repo, 'files', id)))}
        ${rawButton({ label: msg('Diff') }, raw('diff'))} ${rawButton({ label: msg('Patch') }, raw('patch'))}
        ${rawButton({ label: '', name: msg('Download the diff'), icon: Download }, raw('download'))}
      </div>
    </div>
    ${cut.includes('message') ? cutNote : nothing}
    ${body.some(({ text }) => text.trim()) ? html`<pre class="message">${richText(repo, body)}</pre>` : nothing}
    <div class="changeset-facts">
      <span>${msg(html`<strong>${person(author)}</strong> wrote it ${ago(date)}`)}</span>
      ${committer && committer.email !== author.email ? html`<span>${msg(html`<strong>${person(committer)}</strong> committed it ${ago(committer.date)}`)}</span>` : nothing}
      <span class="row grow"
        >${labels(changeset)}${isPublic ? badge(msg('public')) : nothing}${hasMoreRefs ? allRefs : nothing}${reviewBadges(review)}</span
      >
      ${relatives(parents.length > 1 ? msg('Parents') : msg('Parent'), parents, cut.includes('parents'))}
      <span class="row"
        ><span class="muted">${worded(repo, msg('Commit'), msg('Changeset'))}</span
        ><code title=${id}>${shortName(changeset)}</code></span
      >
      ${relatives(children.length > 1 ? msg('Children') : msg('Child'), children, cut.includes('children'))}
    </div>
    ${checkList(repo, id)}
  </div>`;
}

function oneChangeset(repo: Repo, rev: string): Page {
  const messageBytes = queryValue('fullmessage') ? undefined : SHOWN_BYTES;
  const content = view(
    source('changeset.get', { repo: repo.id, rev, messageBytes }, about(repo, 'push.finished')),
    (changeset) => [
      changeset.marks.includes('obsolete') ? successorsNotice(repo, changeset.id, nothing) : nothing,
      view(reviewStates(repo, [changeset.id]), ([review]) => header(repo, changeset, review)),
      discussion({
        repo,
        subject: { repo: repo.id, rev: changeset.id },
        sides: ['o', 'n'],
        mayVote: true,
        diff: (comments) => diffList({ ...ofChangeset(repo, changeset.id), ...comments }, diffTools()),
        hasTimeline: true,
      }),
    ],
    (error, retry) =>
      error instanceof AppError && error.code === 'not_found' && repo.type === 'hg'
        ? successorsNotice(repo, rev, errorNotice(error))
        : errorNotice(error, retry),
  );
  return repoFrame(
    repo,
    'changelog',
    worded(repo, msg(str`Commit ${rev.slice(0, 40)}`), msg(str`Changeset ${rev.slice(0, 40)}`)),
    html`<div class="stack">${content}</div>`,
  );
}

/** Each changeset from `oldest` to `head` in turn, both included. */
function range(repo: Repo, oldest: string, head: string): Page {
  const each = (changeset: Changeset): unknown => [
    changesetLog(repo, [changeset], { reviewsIn: repo }),
    html`<div class="range-diff">${diffList(ofChangeset(repo, changeset.id))}</div>`,
  ];
  const list = pagedList<Changeset>({
    source: ({ after }) =>
      source('changeset.list', { repo: repo.id, oldest, head, after, limit: RANGE_PAGE }),
    tools: html`<h2 class="grow">
        ${msg(html`From <code>${revLabel(oldest)}</code> to <code>${revLabel(head)}</code>, newest first`)}
      </h2>
      ${diffTools()}
      ${linkButton({ label: msg('Compare revisions'), icon: GitCompareArrows }, compareHref(repo.name, { base: oldest, head, otherRepo: undefined, fromAncestor: false }))}`,
    columns: (rows) => html`<div class="stack">${rows.map(each)}</div>`,
    empty: {
      title: msg('Nothing lies between these two'),
      text: msg('The second does not descend from the first. Compare them instead.'),
    },
  });
  return repoFrame(repo, 'changelog', worded(repo, msg('Commits'), msg('Changesets')), list);
}

export function changesetPage(repo: Repo, spec: string): Page {
  const [first = '', last] = spec.split('...');
  return first && last ? range(repo, first, last) : oneChangeset(repo, spec || 'tip');
}
