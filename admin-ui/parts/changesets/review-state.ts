import { msg, str } from '@lit/localize';
import { html, nothing } from 'lit';
import { GitPullRequest, MessageSquare } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href } from '../../data/location.ts';
import { source, type Source } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import { badge } from '../layout.ts';
import { about } from '../repo/frame.ts';
import { pullRequestPath, voteBadge } from './review-labels.ts';

export type ReviewState = Result<'changeset.listReviews'>[number];

export const reviewStates = (repo: Repo, changesets: string[]): Source<ReviewState[]> =>
  source('changeset.listReviews', { repo: repo.id, changesets }, about(repo, 'comment.', 'pullRequest.'));

export function reviewBadges(state: ReviewState | undefined): unknown {
  if (!state) return nothing;
  const { status, commentCount, pullRequests } = state;
  return [
    status === 'not_reviewed' ? nothing : voteBadge(status),
    commentCount > 0 ? commentsBadge(commentCount) : nothing,
    pullRequests.map(({ id, repo, title }) =>
      badge(
        html`<a href=${href(pullRequestPath(repo, id))} title=${title}>#${id}</a>`,
        'plain',
        GitPullRequest,
      ),
    ),
  ];
}

export const commentsBadge = (count: number): unknown =>
  html`<span title=${msg(str`Comments: ${count}`)}>${badge(count, 'plain', MessageSquare)}</span>`;
