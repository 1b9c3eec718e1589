import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { keyed } from 'lit/directives/keyed.js';
import type { Vote } from '../../../schemas/review.ts';
import { changes } from '../../data/live.ts';
import { fixedSource } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { voteNames } from '../../parts/changesets/review-labels.ts';
import { choicesOf, optionsFor, readText } from '../../parts/fields.ts';
import { LightElement } from '../../parts/light-element.ts';
import { errorNotice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { Draft, type LinePlace, type Topic } from './drafts.ts';
import { reviewText } from './markup.ts';

export interface ComposerSpec {
  topic: Topic;
  /** A general comment if absent. */
  place?: LinePlace;
  /** The iteration on show, so that a vote never counts for one that the voter has not seen. */
  iteration?: number;
  mayVote?: boolean;
  mayClose?: boolean;
}

@customElement('comment-composer')
export class CommentComposer extends LightElement {
  @property({ attribute: false }) accessor spec!: ComposerSpec;
  @state() private accessor isPreview = false;
  @state() private accessor isBusy = false;
  @state() private accessor error: unknown;

  get #draft(): Draft {
    return new Draft(this.spec.topic, this.spec.place);
  }

  get #area(): HTMLTextAreaElement {
    return this.querySelector('textarea')!;
  }

  protected override firstUpdated(): void {
    this.#area.value = this.#draft.text;
    if (this.spec.place && this.#area.value === '' && navigator.userActivation.isActive) this.#area.focus();
  }

  override render(): TemplateResult {
    const { place, mayVote, mayClose } = this.spec;
    const tab = (label: string, isPreview: boolean): TemplateResult =>
      html`<button
        type="button"
        class="button"
        aria-pressed=${this.isPreview === isPreview}
        @click=${() => (this.isPreview = isPreview)}
      >
        ${label}
      </button>`;
    const sendOnControlEnter = ({ key, ctrlKey, metaKey }: KeyboardEvent): void => {
      if (key === 'Enter' && (ctrlKey || metaKey)) this.querySelector('form')!.requestSubmit();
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
      <div class="row">
        <button class="button primary" aria-busy=${this.isBusy}>
          ${place ? msg('Add comment') : msg('Comment')}
        </button>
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
      ? view(fixedSource('comment.preview', { repo: this.spec.topic.repo, text }), (shown) =>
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
    const { topic, place, iteration } = this.spec;
    const vote = (readText(data, 'vote') || undefined) as Vote | undefined;
    this.isBusy = true;
    this.error = undefined;
    try {
      await call('comment.create', {
        ...topic,
        iteration,
        ...place,
        text: this.#area.value,
        vote,
        close: data.has('close'),
      });
      form.reset();
      this.isPreview = false;
      this.#draft.drop();
      changes.send(undefined);
    } catch (error) {
      this.error = error;
    } finally {
      this.isBusy = false;
    }
  }
}

export const composer = (spec: ComposerSpec): unknown =>
  keyed(new Draft(spec.topic, spec.place).key, html`<comment-composer .spec=${spec}></comment-composer>`);
