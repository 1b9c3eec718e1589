import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import {
  GitPullRequestDraft,
  Check,
  CircleDashed,
  Clock,
  GitMerge,
  GitPullRequest,
  GitPullRequestClosed,
  X,
} from 'lucide';
import type { Participant, PullRequest, ReviewEnd, Vote } from '../../../schemas/review.ts';
import { shortHash } from '../format.ts';
import { badge } from '../layout.ts';

export const voteNames = (): Record<Vote, string> => ({
  approved: msg('Approved'),
  rejected: msg('Not approved'),
  under_review: msg('Under review'),
  not_reviewed: msg('Not reviewed'),
});

const voteLooks = {
  approved: ['good', Check],
  rejected: ['bad', X],
  under_review: ['warn', Clock],
  not_reviewed: ['plain', CircleDashed],
} as const;

export const voteBadge = (vote: Vote): TemplateResult =>
  badge(voteNames()[vote], voteLooks[vote][0], voteLooks[vote][1]);

export const stateBadge = ({ state, draft }: PullRequest): TemplateResult =>
  ({
    open: draft
      ? badge(msg('Draft'), 'plain', GitPullRequestDraft)
      : badge(msg('Open'), 'info', GitPullRequest),
    merged: badge(msg('Merged'), 'good', GitMerge),
    closed: badge(msg('Closed'), 'plain', GitPullRequestClosed),
  })[state];

export const participant = ({ username, name, isDeleted }: Participant): TemplateResult =>
  html`<strong title=${name}>${username}</strong
    >${isDeleted ? html` <span class="muted">${msg('(deleted)')}</span>` : nothing}`;

/** The repository is left out if it is `here`. */
export function endName({ repo, kind, name }: ReviewEnd, here?: string): TemplateResult {
  const holder = repo === null || repo === here ? '' : `${repo}#`;
  return html`<code class="review-end">${holder}${kind === 'rev' ? shortHash(name) : name}</code>`;
}

export const pullRequestPath = (repo: string, id: number): string => `${repo}/pull-request/${id}`;
