import { msg, str } from '@lit/localize';
import { html, nothing, type PropertyValues, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { keyed } from 'lit/directives/keyed.js';
import type { Vote } from '../../../schemas/review.ts';
import { changes } from '../../data/live.ts';
import { fixedSource } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button, switchButton } from '../../parts/buttons.ts';
import { voteNames } from '../../parts/changesets/review-labels.ts';
import { choicesOf, optionsFor, readText } from '../../parts/fields.ts';
import { badge } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { errorNotice, notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { Draft, pendingLines, type LinePlace, type CommentSubject } from './drafts.ts';
import { reviewText } from './markup.ts';

export interface ComposerSpec {
  subject: CommentSubject;
  /** A general comment if absent. */
  place?: LinePlace;
  /** The iteration on show, so that a vote never counts for one that the voter has not seen. */
  iteration?: number;
  /** The number of the newest. */
  newest?: number;
  mayVote?: boolean;
  mayClose?: boolean;
}

@customElement('comment-composer')
export class CommentComposer extends LightElement {
  @property({ attribute: false }) accessor spec!: ComposerSpec;
  @state() private accessor isPreview = false;
  @state() private accessor isBusy = false;
  @state() private accessor error: unknown;

  /** An iteration that has come while the page was open. */
  @state() private accessor arrived: number | undefined;

  protected override willUpdate(changed: PropertyValues): void {
    const [before, { newest }] = [(changed.get('spec') as ComposerSpec | undefined)?.newest, this.spec];
    if (before === undefined || before === newest) return;
    this.arrived = newest;
    const vote = this.querySelector('select');
    if (vote) vote.value = '';
  }

  get #draft(): Draft {
    return new Draft(this.spec.subject, this.spec.place);
  }

  get #area(): HTMLTextAreaElement {
    return this.querySelector('textarea')!;
  }

  protected override firstUpdated(): void {
    this.#area.value = this.#draft.text;
    if (this.spec.place && this.#area.value === '' && navigator.userActivation.isActive) this.#area.focus();
  }

  override render(): TemplateResult {
    const { subject, place, mayVote, mayClose } = this.spec;
    const { length: pending } = pendingLines(subject);
    const addToReview = html`<button class="button ${pending > 0 ? 'primary' : ''}" name="pending">
      ${msg('Add to review')}
    </button>`;
    const tab = (label: string, isPreview: boolean): TemplateResult =>
      switchButton({ label }, this.isPreview === isPreview, () => (this.isPreview = isPreview));
    const sendOnControlEnter = ({ key, ctrlKey, metaKey }: KeyboardEvent): void => {
      if (key === 'Enter' && (ctrlKey || metaKey))
        this.querySelector('form')!.requestSubmit(this.querySelector<HTMLElement>('.primary'));
    };
    const votes = choicesOf({ '': msg('No vote'), ...voteNames() });
    return html`<form class="composer" @submit=${(event: SubmitEvent) => this.#submit(event)}>
      <div class="row">
        <div class="switch">${tab(msg('Write'), false)}${tab(msg('Preview'), true)}</div>
        <span class="hint">${msg('Markdown works, and @name tells that user.')}</span>
      </div>
      <textarea
        rows=${place ? 3 : 4}
        aria-label=${place ? msg('Your comment on this line') : msg('Your comment')}
        ?hidden=${this.isPreview}
        ?readonly=${this.isBusy}
        @input=${() => (this.#draft.text = this.#area.value)}
        @keydown=${sendOnControlEnter}
      ></textarea>
      ${this.isPreview ? this.#preview() : nothing} ${this.error ? errorNotice(this.error) : nothing}
      ${this.arrived && mayVote ? notice('info', msg(str`Iteration ${this.arrived} has come meanwhile. A vote now is for that one.`)) : nothing}
      ${!place && pending > 0 ? html`<p class="muted">${msg(str`Pending comments that go with it: ${pending}`)}</p>` : nothing}
      <div class="row">
        <button class="button ${place && pending > 0 ? '' : 'primary'}" aria-busy=${this.isBusy}>
          ${place ? msg('Add comment') : pending > 0 ? msg('Send review') : msg('Comment')}
        </button>
        ${place ? addToReview : nothing}
        ${
          mayVote
            ? html`<select name="vote" aria-label=${msg('Your vote')}>
                ${optionsFor(votes, '')}
              </select>`
            : nothing
        }
        ${mayClose ? html`<label class="row"><input type="checkbox" name="close" />${msg('Close the pull request')}</label>` : nothing}
        ${place ? button({ label: msg('Discard') }, () => this.#draft.drop()) : nothing}
      </div>
    </form>`;
  }

  #preview(): TemplateResult {
    const text = this.#area.value;
    const content = text.trim()
      ? view(fixedSource('comment.preview', { repo: this.spec.subject.repo, text }), (shown) =>
          reviewText(shown.html),
        )
      : html`<p class="prose muted">${msg('Nothing to preview.')}</p>`;
    return html`<div class="preview">${content}</div>`;
  }

  async #submit(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    if (this.isBusy) return;
    const form = event.currentTarget as HTMLFormElement;
    const data = new FormData(form);
    const { subject, place, iteration } = this.spec;
    const vote = (readText(data, 'vote') || undefined) as Vote | undefined;
    if (event.submitter?.matches('[name=pending]')) {
      if (this.#area.value.trim() === '') this.#area.focus();
      else this.#draft.isPending = true;
      return;
    }
    const pending = place ? [] : pendingLines(subject);
    const placed = ({ replyTo, ...line }: LinePlace): Partial<LinePlace> => (replyTo ? { replyTo } : line);
    this.isBusy = true;
    this.error = undefined;
    try {
      const text = this.#area.value;
      const comments = pending.map((each) => ({ ...placed(each), text: new Draft(subject, each).text }));
      await (place
        ? call('comment.create', { ...subject, ...placed(place), text })
        : call('comment.createReview', {
            ...subject,
            iteration,
            comments,
            text,
            vote,
            close: data.has('close'),
          }));
      for (const each of pending) new Draft(subject, each).drop();
      form.reset();
      this.isPreview = false;
      this.arrived = undefined;
      this.#draft.drop();
      changes.send(undefined);
    } catch (error) {
      this.error = error;
    } finally {
      this.isBusy = false;
    }
  }
}

const pendingCard = (draft: Draft): TemplateResult =>
  html`<article class="comment pending" aria-label=${msg('Your pending comment')}>
    <header>
      <div class="byline">
        ${badge(msg('Pending'), 'warn')}<span class="muted"
          >${msg('Only you see it until you send the review.')}</span
        >
      </div>
      ${button({ label: msg('Edit'), tone: 'quiet' }, () => (draft.isPending = false))}
      ${button({ label: msg('Discard'), tone: 'quiet danger' }, () => draft.drop())}
    </header>
    <p class="prose">${draft.text}</p>
  </article>`;

export function composer(spec: ComposerSpec): unknown {
  const draft = new Draft(spec.subject, spec.place);
  return spec.place && draft.isPending
    ? pendingCard(draft)
    : keyed(draft.key, html`<comment-composer .spec=${spec}></comment-composer>`);
}
