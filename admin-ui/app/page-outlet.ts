import { html, type PropertyValues } from 'lit';
import { customElement } from 'lit/decorators.js';
import { keyed } from 'lit/directives/keyed.js';
import { currentPath, navigations } from '../data/location.ts';
import { Query, type Source } from '../data/query.ts';
import { session, sessionChanges } from '../data/session.ts';
import { siteTitle } from '../parts/brand.ts';
import { LightElement } from '../parts/light-element.ts';
import { loading } from '../parts/states.ts';
import { failedPage, notFoundPage, resolve, type Resolved } from './routes.ts';

/** Shows the page at the browser's address. */
@customElement('page-outlet')
export class PageOutlet extends LightElement {
  readonly #page: Query<Resolved> = new Query(this, () => this.#source());
  /** The page before stays on show until the next one is ready. */
  #shown: { key: string; content: unknown } | undefined;
  #hasArrived = false;

  constructor() {
    super();
    navigations.attach(this, ({ isNewPage }) => {
      this.#hasArrived ||= isNewPage;
      this.requestUpdate();
    });
    sessionChanges.attach(this);
  }

  #source(): Source<Resolved> {
    const path = currentPath();
    const { user, admitted } = session();
    return {
      key: JSON.stringify([path, user?.id, admitted]),
      load: (signal) => resolve(path, signal),
      watch: ({ type, subject }) => {
        const shown = this.#page.value?.subject;
        return type === 'repoGroup.renamed' || (subject.kind === shown?.kind && subject.id === shown.id);
      },
    };
  }

  override render(): unknown {
    const { error, value, retry } = this.#page;
    if (error || value) {
      // After an upgrade of the server, the code that this page would load is gone.
      const { title, content } = error
        ? failedPage(error, error instanceof TypeError ? () => location.reload() : retry)
        : (value!.draw() ?? notFoundPage());
      document.title = [title, siteTitle()].filter(Boolean).join(' · ');
      this.#shown = { key: this.#source().key, content };
    }
    return this.#shown ? html`${keyed(this.#shown.key, this.#shown.content)}` : loading();
  }

  protected override updated(changed: PropertyValues): void {
    super.updated(changed);
    this.ariaBusy = String(!this.#page.value && !this.#page.error);
    if (!this.#hasArrived || !this.#page.value) return;
    this.#hasArrived = false;
    scrollTo(0, 0);
    // Once the page's own elements have drawn, as a full load would do it.
    setTimeout(() => {
      if (this.contains(document.activeElement)) return;
      (this.querySelector<HTMLElement>('[autofocus]') ?? this.closest('main'))?.focus({
        preventScroll: true,
      });
    });
  }
}
