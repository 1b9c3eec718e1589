import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property } from 'lit/decorators.js';
import { repeat } from 'lit/directives/repeat.js';
import { GitCommitHorizontal, MessageSquare } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Comment, Iteration } from '../../../schemas/review.ts';
import { signInHref } from '../../data/location.ts';
import { Query, type Source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { participant } from '../../parts/changesets/review-labels.ts';
import { ago } from '../../parts/format.ts';
import { revealFragment } from '../../parts/fragments.ts';
import { icon } from '../../parts/icon.ts';
import { badge, section } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { about } from '../../parts/repo/frame.ts';
import { errorNotice, loading } from '../../parts/states.ts';
import type { DiffOrigin, FileNotes } from '../diff/origin.ts';
import { anchorOf, commentCard, placeName } from './comment.ts';
import { composer, type ComposerSpec } from './composer.ts';
import { Draft, draftChanges, draftedLines, type LinePlace } from './drafts.ts';
import { plainText } from './markup.ts';
import { isLinkedTo, threadsIn, threadView, type Thread } from './thread.ts';

export interface DiscussionSpec extends Omit<ComposerSpec, 'place'> {
  repo: Repo;
  /** The sides of the diff on show whose line numbers are those of the comments. */
  sides: readonly ('o' | 'n')[];
  iterations?: Iteration[];
  diff?: (comments: Pick<DiffOrigin, 'notes' | 'wantedPath'>) => unknown;
  hasTimeline: boolean;
  /** The page on which a thread stands in its diff. */
  addressInDiff?: (first: Comment) => string;
}

function allComments({ repo, subject, iteration }: DiscussionSpec): Source<Comment[]> {
  return {
    key: JSON.stringify([subject, iteration]),
    watch: about(repo, 'comment.', 'pullRequest.'),
    async load(signal) {
      const comments: Comment[] = [];
      for (let after: string | null | undefined; after !== null;) {
        const page = await call('comment.list', { ...subject, iteration, after, limit: 1000 }, signal);
        comments.push(...page.items);
        after = page.next;
      }
      return comments;
    },
  };
}

function iterationNote({ number, createdAt, formerTarget }: Iteration): TemplateResult {
  const why =
    formerTarget === undefined
      ? nothing
      : html`<span>${msg(html`The target was <code>${formerTarget}</code> before.`)}</span>`;
  return html`<p class="milestone">
    ${icon(GitCommitHorizontal)}${msg(str`Iteration ${number}`)} ${ago(createdAt)}${why}
  </p>`;
}

/** Comments between the lines of a diff, in the order of their writing, or both; and the form for the next one. */
@customElement('review-discussion')
export class ReviewDiscussion extends LightElement {
  @property({ attribute: false }) accessor spec!: DiscussionSpec;
  readonly #comments = new Query(this, () => allComments(this.spec));
  #revealed: string | undefined;
  #threads: Thread[] = [];
  #drafted: LinePlace[] = [];

  constructor() {
    super();
    draftChanges.attach(this);
  }

  override render(): TemplateResult {
    const { subject, diff, hasTimeline } = this.spec;
    const { value, error, retry } = this.#comments;
    this.#threads = threadsIn(value ?? []);
    this.#drafted = draftedLines(subject);
    const wantedPath = this.#threads.find(
      (thread) => isLinkedTo(thread) && this.#isShown(thread.first.shownLine),
    )?.first.path;
    const timeline = error
      ? errorNotice(error, retry)
      : !hasTimeline
        ? nothing
        : value
          ? this.#timeline(value)
          : loading();
    const title = hasTimeline ? msg('Discussion') : msg('Your review');
    return html`<div class="stack">
      ${diff?.({ notes: (path) => this.#notes(path), wantedPath })}
      <div id="discussion">
        ${section({ title }, [timeline, this.#strayDrafts(), this.#generalComposer()])}
      </div>
    </div>`;
  }

  protected override updated(): void {
    if (this.#revealed === location.href || !this.#comments.value) return;
    const isOnlyQuery = this.#revealed !== undefined && location.hash === '';
    this.#revealed = location.href;
    // After the files' cards have drawn their comments.
    if (!isOnlyQuery) setTimeout(() => revealFragment(this));
  }

  get #mayWrite(): boolean {
    return session().user !== null && !this.spec.repo.archived;
  }

  #isShown(spot: string | null): spot is string {
    return this.spec.sides.some((side) => spot?.startsWith(side));
  }

  #thread = (thread: Thread): TemplateResult =>
    threadView(this.spec.subject, thread, this.#drafted, this.#mayWrite);

  #beginsInDiff = ({ line, iteration, replyTo }: LinePlace): boolean =>
    replyTo === undefined && iteration === this.spec.iteration && this.#isShown(line);

  #notes(path: string): FileNotes {
    const { subject, iteration } = this.spec;
    const starter = (line: string): (() => void) | undefined =>
      this.#mayWrite && this.#isShown(line)
        ? () => new Draft(subject, { path, line, iteration }).begin()
        : undefined;
    const here = this.#threads.filter(({ first }) => first.path === path && this.#isShown(first.shownLine));
    const begun = this.#drafted
      .filter((place) => place.path === path && this.#beginsInDiff(place))
      .map(({ line }) => line);
    const notesAt = (line: string): unknown => [
      repeat(
        here.filter(({ first }) => first.shownLine === line),
        ({ first }) => first.id,
        this.#thread,
      ),
      begun.includes(line)
        ? html`<div class="thread">${composer({ subject, place: { path, line, iteration } })}</div>`
        : nothing,
    ];
    const spots = [...here.map(({ first }) => first.shownLine!), ...begun];
    return { bySpot: new Map(spots.map((line) => [line, notesAt(line)])), starter };
  }

  #timeline(comments: Comment[]): unknown {
    const { subject, iterations = [] } = this.spec;
    const entries = [
      ...comments
        .filter(({ line }) => line === null)
        .map((comment) => ({ of: comment, shown: commentCard(subject.repo, comment) })),
      ...this.#threads.map((thread) => ({ of: thread.first, shown: this.#threadEntry(thread) })),
      ...iterations
        .slice(1)
        .map((each) => ({ of: { id: -each.number, createdAt: each.createdAt }, shown: iterationNote(each) })),
    ].sort((a, b) => a.of.createdAt - b.of.createdAt || a.of.id - b.of.id);
    if (entries.length === 0) return html`<p class="muted">${msg('No comments yet.')}</p>`;
    return html`<div class="timeline">
      ${repeat(
        entries,
        ({ of }) => of.id,
        ({ shown }) => shown,
      )}
    </div>`;
  }

  /** Only a pointer, if the thread stands in a diff on this page. */
  #threadEntry(thread: Thread): TemplateResult {
    const { first } = thread;
    const { path, line, lineText, shownLine, iteration, author, text } = first;
    if (this.#isShown(shownLine))
      return html`<p class="milestone">
        ${icon(MessageSquare)}<span
          >${msg(html`${participant(author)} on ${placeName({ path, line: shownLine })}`)}</span
        >
        <a class="one-line grow" href="#${anchorOf(first)}">${plainText(first.html, text)}</a>
      </p>`;
    const [name, address] = [
      placeName({ path, line: first.shownLine ?? line }),
      this.spec.addressInDiff?.(first),
    ];
    const outdated = iteration === null ? msg('Outdated') : msg(str`From iteration ${iteration}`);
    return html`<div class="line-thread">
      <div class="comment-context">
        <p>
          ${address ? html`<a href=${address}>${name}</a>` : name}
          ${first.shownLine === null ? badge(outdated) : nothing}
        </p>
        ${lineText === null ? nothing : html`<pre>${lineText}</pre>`}
      </div>
      ${this.#thread(thread)}
    </div>`;
  }

  /** What someone is writing about a line that is not on show, or in a thread that is gone. */
  #strayDrafts(): unknown {
    const { subject, hasTimeline } = this.spec;
    if (!this.#comments.value) return nothing;
    const isOnShow = (place: LinePlace): boolean =>
      this.#beginsInDiff(place) ||
      this.#threads.some(
        ({ first }) => first.id === place.replyTo && (hasTimeline || this.#isShown(first.shownLine)),
      );
    return this.#drafted
      .filter((place) => !isOnShow(place) && new Draft(subject, place).text !== '')
      .map(
        (place) =>
          html`<div class="thread">
            <p>${msg(html`Your unsent comment on ${placeName(place)}:`)}</p>
            ${composer({ subject, place })}
          </div>`,
      );
  }

  #generalComposer(): unknown {
    const { repo, subject, iteration, newest, mayVote, mayClose } = this.spec;
    if (repo.archived) return nothing;
    return session().user
      ? composer({ subject, iteration, newest, mayVote, mayClose })
      : html`<p><a href=${signInHref()}>${msg('Sign in to comment.')}</a></p>`;
  }
}

export const discussion = (spec: DiscussionSpec): TemplateResult =>
  html`<review-discussion .spec=${spec}></review-discussion>`;
