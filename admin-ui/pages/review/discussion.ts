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
import { button } from '../../parts/buttons.ts';
import { participant } from '../../parts/changesets/review-labels.ts';
import { ago } from '../../parts/format.ts';
import { revealFragment } from '../../parts/fragments.ts';
import { icon } from '../../parts/icon.ts';
import { badge, section } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { about } from '../../parts/repo/frame.ts';
import { errorNotice, loading } from '../../parts/states.ts';
import type { FileNotes } from '../diff/origin.ts';
import { anchorOf, commentCard, placeName } from './comment.ts';
import { composer, type ComposerSpec } from './composer.ts';
import { Draft, draftChanges, draftedLines, type LinePlace } from './drafts.ts';
import { plainText } from './markup.ts';

export interface DiscussionSpec extends Omit<ComposerSpec, 'place'> {
  repo: Repo;
  /** The sides of the diff on show whose line numbers are those of the comments. */
  sides: readonly ('o' | 'n')[];
  iterations?: Iteration[];
  diff(notes: (path: string) => FileNotes): unknown;
}

function allComments({ repo, topic, iteration }: DiscussionSpec): Source<Comment[]> {
  return {
    key: JSON.stringify([topic, iteration]),
    watch: about(repo, 'comment.', 'pullRequest.'),
    async load(signal) {
      const comments: Comment[] = [];
      for (let after: string | null | undefined; after !== null;) {
        const page = await call('comment.list', { ...topic, iteration, after, limit: 1000 }, signal);
        comments.push(...page.items);
        after = page.next;
      }
      return comments;
    },
  };
}

/** A diff with comments between its lines, and below it the whole discussion. */
@customElement('review-discussion')
export class ReviewDiscussion extends LightElement {
  @property({ attribute: false }) accessor spec!: DiscussionSpec;

  readonly #comments = new Query(this, () => allComments(this.spec));
  #isRevealed = false;

  constructor() {
    super();
    draftChanges.attach(this);
  }

  override render(): TemplateResult {
    const { value, error, retry } = this.#comments;
    const drafted = draftedLines(this.spec.topic);
    const history = value ? this.#history(value) : loading();
    return html`<div class="stack">
      ${this.spec.diff((path) => this.#notes(path, value ?? [], drafted))}
      <div id="discussion">
        ${section({ title: msg('Discussion') }, [error ? errorNotice(error, retry) : history, this.#strayDrafts(drafted), this.#lastWord()])}
      </div>
    </div>`;
  }

  protected override updated(): void {
    if (this.#isRevealed || !this.#comments.value) return;
    this.#isRevealed = true;
    // After the files' cards have drawn their comments.
    setTimeout(() => revealFragment(this));
  }

  #isShown(spot: string | null): spot is string {
    return this.spec.sides.some((side) => spot?.startsWith(side));
  }

  #isInDiff = ({ line, iteration }: LinePlace): boolean =>
    iteration === this.spec.iteration && this.#isShown(line);

  #notes(path: string, comments: Comment[], drafted: LinePlace[]): FileNotes {
    const { topic, iteration } = this.spec;
    const starter = (line: string): (() => void) | undefined =>
      session().user && !this.spec.repo.archived && this.#isShown(line)
        ? () => new Draft(topic, { path, line, iteration }).begin()
        : undefined;
    const here = comments.filter((comment) => comment.path === path && this.#isShown(comment.shownLine));
    const begun = drafted
      .filter((place) => place.path === path && this.#isInDiff(place))
      .map(({ line }) => line);
    const thread = (line: string): TemplateResult => {
      const start = starter(line);
      const reply = begun.includes(line)
        ? composer({ topic, place: { path, line, iteration } })
        : start && button({ label: msg('Reply'), icon: MessageSquare, tone: 'quiet' }, start);
      const cards = repeat(
        here.filter(({ shownLine }) => shownLine === line),
        anchorOf,
        (comment) => commentCard(topic.repo, comment),
      );
      return html`<div class="thread">${cards}${reply}</div>`;
    };
    const spots = [...here.map(({ shownLine }) => shownLine!), ...begun];
    return { bySpot: new Map(spots.map((line) => [line, thread(line)])), starter };
  }

  #history(comments: Comment[]): unknown {
    const entries = [
      ...comments.map((comment) => ({
        key: anchorOf(comment),
        time: comment.createdAt,
        shown: this.#entry(comment),
      })),
      ...(this.spec.iterations ?? []).slice(1).map(({ number, createdAt }) => ({
        key: String(number),
        time: createdAt,
        shown: html`<p class="milestone">
          ${icon(GitCommitHorizontal)}${msg(str`Iteration ${number}`)} ${ago(createdAt)}
        </p>`,
      })),
    ].sort((a, b) => a.time - b.time);
    if (entries.length === 0) return html`<p class="muted">${msg('No comments yet.')}</p>`;
    return html`<div class="timeline">
      ${repeat(
        entries,
        ({ key }) => key,
        ({ shown }) => shown,
      )}
    </div>`;
  }

  #entry(comment: Comment): TemplateResult {
    const { path, line, lineText, shownLine, iteration, author, text } = comment;
    if (path === null || line === null) return commentCard(this.spec.topic.repo, comment);
    if (this.#isShown(shownLine))
      return html`<p class="milestone">
        ${icon(MessageSquare)}<span
          >${msg(html`${participant(author)} on ${placeName({ path, line: shownLine })}`)}</span
        >
        <a class="one-line grow" href="#${anchorOf(comment)}">${plainText(comment.html, text)}</a>
      </p>`;
    const outdated = iteration === null ? msg('Outdated') : msg(str`From iteration ${iteration}`);
    const context = html`<div class="comment-context">
      <p>${placeName({ path, line })} ${shownLine === null ? badge(outdated) : nothing}</p>
      ${lineText === null ? nothing : html`<pre>${lineText}</pre>`}
    </div>`;
    return commentCard(this.spec.topic.repo, comment, context);
  }

  /** A new iteration can take away the line that someone is writing about. */
  #strayDrafts(drafted: LinePlace[]): unknown {
    const { topic } = this.spec;
    const strays = drafted.filter((place) => !this.#isInDiff(place) && new Draft(topic, place).text !== '');
    return strays.map(
      (place) =>
        html`<div class="thread">
          <p>${msg(html`Your unsent comment on ${placeName(place)}, in iteration ${place.iteration}:`)}</p>
          ${composer({ topic, place })}
        </div>`,
    );
  }

  #lastWord(): unknown {
    const { repo, topic, iteration, mayVote, mayClose } = this.spec;
    if (repo.archived) return nothing;
    return session().user
      ? composer({ topic, iteration, mayVote, mayClose })
      : html`<p><a href=${signInHref()}>${msg('Sign in to comment.')}</a></p>`;
  }
}

export const discussion = (spec: DiscussionSpec): TemplateResult =>
  html`<review-discussion .spec=${spec}></review-discussion>`;
