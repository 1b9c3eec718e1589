import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import {
  Book,
  Eye,
  GitCommitHorizontal,
  GitFork,
  GitMerge,
  GitPullRequest,
  type IconNode,
  Lock,
  MessageSquare,
} from 'lucide';
import type { Activity, ActivityLine, ActivityLink } from '../../../schemas/methods/following.ts';
import type { Vote } from '../../../schemas/review.ts';
import { root } from '../../data/location.ts';
import { voteBadge } from '../../parts/changesets/review-labels.ts';
import { formatCount, formatTime, locale } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { badge } from '../../parts/layout.ts';

const dayFormat = new Intl.DateTimeFormat(locale, { dateStyle: 'full' });
const clockFormat = new Intl.DateTimeFormat(locale, { timeStyle: 'short' });

const sentences = (who: unknown, repo: unknown): Record<string, [IconNode, unknown]> => ({
  'push.finished': [GitCommitHorizontal, msg(html`${who} pushed to ${repo}`)],
  'remote.pulled': [GitCommitHorizontal, msg(html`${who} pulled from the remote into ${repo}`)],
  'repo.created': [Book, msg(html`${who} created ${repo}`)],
  'repo.updated': [Book, msg(html`${who} changed the settings of ${repo}`)],
  'repo.renamed': [Book, msg(html`${who} renamed ${repo}`)],
  'repo.deleted': [Book, msg(html`${who} deleted ${repo}`)],
  'repo.restored': [Book, msg(html`${who} restored ${repo}`)],
  'repo.forked': [GitFork, msg(html`${who} forked ${repo}`)],
  'repo.locked': [Lock, msg(html`${who} locked ${repo}`)],
  'repo.unlocked': [Lock, msg(html`${who} unlocked ${repo}`)],
  'repo.followed': [Eye, msg(html`${who} started following ${repo}`)],
  'repo.unfollowed': [Eye, msg(html`${who} stopped following ${repo}`)],
  'comment.created': [MessageSquare, msg(html`${who} commented in ${repo}`)],
  'pullRequest.created': [GitPullRequest, msg(html`${who} opened a pull request in ${repo}`)],
  'pullRequest.iterated': [GitPullRequest, msg(html`${who} updated a pull request in ${repo}`)],
  'pullRequest.closed': [GitPullRequest, msg(html`${who} closed a pull request in ${repo}`)],
  'pullRequest.merged': [GitMerge, msg(html`${who} merged a pull request into ${repo}`)],
});

function markBadge(mark: string): unknown {
  if (mark === 'created') return badge(msg('New'), 'good');
  return mark === 'deleted' ? badge(msg('Deleted'), 'bad') : voteBadge(mark as Vote);
}

function anchor({ kind, text, url }: ActivityLink): unknown {
  if (kind === 'compare')
    return url ? html`<a href=${root.pathname + url}>${msg('All its commits')}</a>` : nothing;
  const label = kind === 'changeset' ? html`<code class="hash">${text}</code>` : text;
  return url ? html`<a href=${root.pathname + url}>${label}</a>` : html`<span>${label}</span>`;
}

function detail({ text, mark, links }: ActivityLine): TemplateResult {
  return html`<div class="row">
    ${text ? html`<span>${text}</span>` : nothing}${links.map(anchor)}${mark && markBadge(mark)}
  </div>`;
}

function entry({ type, time, actor, repo, lines, moreLines }: Activity): TemplateResult {
  const who = html`<span class="strong">${actor?.username ?? msg('Someone')}</span>`;
  const where = anchor(repo);
  const [shape, sentence] = sentences(who, where)[type] ?? [Book, msg(html`${who} acted on ${where}`)];
  return html`<li>
    ${icon(shape)}
    <div class="grow">
      <p>${sentence}</p>
      <div class="hint">
        ${lines.map(detail)}${moreLines > 0 ? msg(str`and ${formatCount(moreLines)} more`) : nothing}
      </div>
    </div>
    <time class="hint" datetime=${new Date(time).toISOString()} title=${formatTime(time)}
      >${clockFormat.format(time)}</time
    >
  </li>`;
}

/** Under a heading for each day, in the user's time zone. */
export function activityByDay(entries: Activity[]): TemplateResult {
  const days = new Map<string, Activity[]>();
  for (const each of entries) {
    const day = dayFormat.format(each.time);
    days.set(day, [...(days.get(day) ?? []), each]);
  }
  return html`<div class="stack">
    ${[...days].map(
      ([day, ofDay]) =>
        html`<section class="activity">
          <h2>${day}</h2>
          <ol>
            ${ofDay.map(entry)}
          </ol>
        </section>`,
    )}
  </div>`;
}
