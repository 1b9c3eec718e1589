import { msg } from '@lit/localize';
import { Task } from '@lit/task';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement } from 'lit/decorators.js';
import { connectionChanges, live, pushSamples } from '../data/live.ts';
import { followLinks, navigations } from '../data/location.ts';
import { loadSession, session, sessionChanges } from '../data/session.ts';
import { button } from '../parts/buttons.ts';
import { LightElement } from '../parts/light-element.ts';
import { loading } from '../parts/states.ts';
import { loadLanguage } from './language.ts';
import './page-outlet.ts';
import { failedPage } from './routes.ts';
import { isSwitcherKey, openSwitcher } from './switcher.ts';
import { restoreTheme } from './theme.ts';
import { topBar } from './top-bar.ts';

@customElement('faliro-app')
export class FaliroApp extends LightElement {
  readonly #start = new Task(this, {
    args: () => [],
    task: () => Promise.all([loadLanguage(), loadSession()]),
  });

  constructor() {
    super();
    for (const signal of [navigations, sessionChanges, connectionChanges, pushSamples]) signal.attach(this);
    restoreTheme();
    followLinks();
    addEventListener('keydown', (event) => {
      if (!isSwitcherKey(event) || !session()?.admitted) return;
      event.preventDefault();
      openSwitcher();
    });
  }

  override render(): unknown {
    return this.#start.render({
      pending: () => html`<main>${loading()}</main>`,
      error: (error) => html`<main>${failedPage(error, () => void this.#start.run()).content}</main>`,
      complete: () => this.#shell(),
    });
  }

  #shell(): TemplateResult {
    const isOffline = live.state === 'off' && session().admitted;
    return html`
      <div class="skip-link">
        ${button({ label: msg('Skip to content') }, () => this.querySelector('main')?.focus())}
      </div>
      ${topBar()}
      <div role="status">
        ${isOffline ? html`<p class="offline">${msg('Live updates are off: the server is away, or a proxy blocks WebSockets. Reload to see what others change.')}</p>` : nothing}
      </div>
      <main tabindex="-1"><page-outlet></page-outlet></main>
    `;
  }
}
