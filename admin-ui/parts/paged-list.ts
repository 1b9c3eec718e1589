import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property } from 'lit/decorators.js';
import { ChevronLeft, ChevronRight, Search } from 'lucide';
import type { Page } from '../../schemas/method.ts';
import { changeQuery, navigations, queryValue } from '../data/location.ts';
import { Query, type Source } from '../data/query.ts';
import { session } from '../data/session.ts';
import { icon } from './icon.ts';
import { LightElement } from './light-element.ts';
import { type Empty, emptyState, errorNotice, loading } from './states.ts';
import { type Column, table } from './table.ts';

export interface ListSpec<Row> {
  source(page: { limit: number; after?: string }, query: string | undefined): Source<Page<Row>>;
  /** Columns for a table, or a function that draws the rows itself. */
  columns: Column<Row>[] | ((rows: Row[]) => unknown);
  empty: Empty;
  /** Label of the filter box; there is none without. */
  filter?: string;
  /** Beside the filter box. */
  tools?: unknown;
  /** Between the tools and the rows. */
  lead?: unknown;
  /** A prefix for its query parameters, for a page with several lists. */
  prefix?: string;
}

const TYPING_MS = 150;

@customElement('paged-list')
export class PagedList<Row> extends LightElement {
  @property({ attribute: false }) accessor spec!: ListSpec<Row>;

  /** For each cursor, that of the page before. The server only knows the way forward. */
  readonly #previous = new Map<string, string | undefined>();
  #typing: number | undefined;
  readonly #query = new Query(this, () =>
    this.spec.source({ limit: session().site.rowsPerPage, after: this.#after }, this.#filter),
  );

  constructor() {
    super();
    navigations.attach(this);
    this.addController({ hostDisconnected: () => clearTimeout(this.#typing) });
  }

  get #names(): { after: string; filter: string } {
    const { prefix = '' } = this.spec;
    return { after: `${prefix}after`, filter: `${prefix}filter` };
  }

  get #after(): string | undefined {
    return queryValue(this.#names.after);
  }

  get #filter(): string | undefined {
    return this.spec.filter ? queryValue(this.#names.filter) : undefined;
  }

  override render(): TemplateResult {
    const { filter, tools, lead } = this.spec;
    const isStale = this.#query.value === undefined && !this.#query.error;
    return html`
      ${filter || tools ? html`<div class="toolbar">${filter && this.#filterBox(filter)}${tools}</div>` : nothing}
      ${lead}
      <div aria-busy=${isStale}>${this.#rows()}</div>
      ${this.#pager()}
    `;
  }

  #filterBox(label: string): TemplateResult {
    const onInput = ({ target }: Event): void => {
      const { after, filter } = this.#names;
      const apply = (): void =>
        changeQuery({ [filter]: (target as HTMLInputElement).value, [after]: undefined });
      clearTimeout(this.#typing);
      this.#typing = setTimeout(apply, TYPING_MS);
    };
    return html`<label class="search">
      ${icon(Search)}
      <input
        type="search"
        maxlength="200"
        aria-label=${label}
        placeholder=${label}
        .value=${this.#filter ?? ''}
        @input=${onInput}
      />
    </label>`;
  }

  #rows(): unknown {
    const { error, lastValue, retry } = this.#query;
    const { columns, empty } = this.spec;
    if (error) return errorNotice(error, retry);
    if (!lastValue) return loading();
    if (lastValue.items.length > 0)
      return Array.isArray(columns) ? table(columns, lastValue.items) : columns(lastValue.items);
    if (this.#filter) return emptyState({ icon: Search, title: msg(str`Nothing matches “${this.#filter}”`) });
    return emptyState(this.#after ? { title: msg('Nothing more') } : empty);
  }

  #pager(): unknown {
    const after = this.#after;
    const next = (this.#query.value ?? this.#query.lastValue)?.next;
    if (!after && !next) return nothing;
    const go = (cursor: string | undefined): void => {
      changeQuery({ [this.#names.after]: cursor }, { replace: false });
      this.scrollIntoView({ block: 'nearest' });
    };
    const forward = (): void => {
      if (!next || next === after) return;
      this.#previous.set(next, after);
      go(next);
    };
    const back = after && !this.#previous.has(after) ? msg('First page') : msg('Previous');
    return html`<div class="pager">
      <button type="button" class="button" ?disabled=${!after} @click=${() => go(this.#previous.get(after!))}>
        ${icon(ChevronLeft)}${back}
      </button>
      <button type="button" class="button" ?disabled=${!next} @click=${forward}>
        ${msg('Next')}${icon(ChevronRight)}
      </button>
    </div>`;
  }
}

/** A list that the server pages, with its filter and cursor kept in the address. */
export const pagedList = <Row>(spec: ListSpec<Row>): TemplateResult =>
  html`<paged-list .spec=${spec}></paged-list>`;
