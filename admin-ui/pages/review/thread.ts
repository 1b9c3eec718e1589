import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { Check, MessageSquare } from 'lucide';
import type { Comment } from '../../../schemas/review.ts';
import { call } from '../../data/rpc.ts';
import { actionButton, button } from '../../parts/buttons.ts';
import { participant } from '../../parts/changesets/review-labels.ts';
import { anchorOf, commentCard } from './comment.ts';
import { composer } from './composer.ts';
import { Draft, type LinePlace, type CommentSubject } from './drafts.ts';

/** A comment on a line, with its replies. */
export interface Thread {
  first: Comment & { path: string; line: string };
  comments: Comment[];
}

export function threadsIn(comments: Comment[]): Thread[] {
  const threads = new Map<number, Thread>();
  for (const comment of comments) {
    const { id, path, line, replyTo } = comment;
    if (replyTo !== null) threads.get(replyTo)?.comments.push(comment);
    else if (path !== null && line !== null)
      threads.set(id, { first: { ...comment, path, line }, comments: [comment] });
  }
  return [...threads.values()];
}

export const isLinkedTo = ({ comments }: Thread): boolean =>
  comments.some((comment) => location.hash === `#${anchorOf(comment)}`);

/** `drafted` are the places at which the user is writing. A resolved thread is folded. */
export function threadView(
  subject: CommentSubject,
  thread: Thread,
  drafted: LinePlace[],
  mayReply: boolean,
): TemplateResult {
  const { first, comments } = thread;
  const { id, path, line, iteration, resolvedBy, canResolve } = first;
  const place = { path, line, iteration: iteration ?? undefined, replyTo: id };
  const isReplying = drafted.some(({ replyTo }) => replyTo === id);
  const reply = button({ label: msg('Reply'), icon: MessageSquare, tone: 'quiet' }, () =>
    new Draft(subject, place).begin(),
  );
  const resolve = actionButton(
    resolvedBy
      ? { label: msg('Reopen thread'), tone: 'quiet' }
      : { label: msg('Resolve'), icon: Check, tone: 'quiet' },
    () => call('comment.resolve', { repo: subject.repo, id, resolved: !resolvedBy }),
  );
  const content = html`<div class="thread">
    ${repeat(comments, anchorOf, (comment) => commentCard(subject.repo, comment))}
    ${isReplying ? composer({ subject, place }) : nothing}
    <div class="row">${mayReply && !isReplying ? reply : nothing}${canResolve ? resolve : nothing}</div>
  </div>`;
  if (!resolvedBy) return content;
  return html`<details class="resolved" ?open=${isReplying || isLinkedTo(thread)}>
    <summary>${msg(html`${participant(resolvedBy)} resolved this thread`)}</summary>
    ${content}
  </details>`;
}
