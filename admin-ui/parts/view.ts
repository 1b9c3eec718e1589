import { html, type TemplateResult } from 'lit';
import { customElement, property } from 'lit/decorators.js';
import { Query, type Source } from '../data/query.ts';
import { LightElement } from './light-element.ts';
import { errorNotice, loading } from './states.ts';

type Failed = (error: unknown, retry: () => void) => unknown;

@customElement('source-view')
export class SourceView<Value> extends LightElement {
  @property({ attribute: false }) accessor source!: Source<Value>;
  @property({ attribute: false }) accessor failed!: Failed;
  @property({ attribute: false }) accessor content!: (value: Value) => unknown;

  readonly #query = new Query(this, () => this.source);

  override render(): unknown {
    const { error, value, retry } = this.#query;
    if (error) return this.failed(error, retry);
    return value === undefined ? loading() : this.content(value);
  }
}

/** Draws a source's value, or its loading or error state. */
export const view = <Value>(
  source: Source<Value>,
  content: (value: Value) => unknown,
  failed: Failed = errorNotice,
): TemplateResult =>
  html`<source-view .source=${source} .content=${content} .failed=${failed}></source-view>`;

@customElement('refreshed-view')
export class RefreshedView<Value> extends LightElement {
  @property({ attribute: false }) accessor value!: Value;
  @property({ attribute: false }) accessor source!: Source<Value | undefined>;
  @property({ attribute: false }) accessor content!: (value: Value) => unknown;

  readonly #query = new Query(this, () => this.source);

  override render(): unknown {
    return this.content(this.#query.lastValue ?? this.value);
  }
}

/** Draws `value` until the source has a newer one. It never takes its content away, so a form in it stays. */
export const refreshed = <Value>(
  value: Value,
  source: Source<Value | undefined>,
  content: (value: Value) => unknown,
): TemplateResult =>
  html`<refreshed-view .value=${value} .source=${source} .content=${content}></refreshed-view>`;
