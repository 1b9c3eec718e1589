import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { customElement } from 'lit/decorators.js';
import { type Page, page, section } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { emptyState } from '../../parts/states.ts';
import { throughputChart } from './chart.ts';
import { PushFeed } from './feed.ts';
import { allReceipts } from './receipts.ts';
import { pushRows } from './running.ts';

@customElement('push-monitor')
export class PushMonitor extends LightElement {
  readonly #feed = new PushFeed(this);

  override render(): TemplateResult {
    const { pushes, history } = this.#feed;
    const idle = emptyState({
      title: msg('No push is running'),
      text: msg('One shows here as soon as it starts.'),
    });
    return html`${section({ title: msg('Running') }, pushes.length > 0 ? pushRows(this.#feed, pushes) : idle)}
    ${section({ title: msg('Throughput') }, throughputChart(history))}`;
  }
}

export const route = (): Page =>
  page(
    msg('Pushes'),
    {},
    html`<push-monitor></push-monitor>
      <h2>${msg('Finished')}</h2>
      ${allReceipts()}`,
  );
