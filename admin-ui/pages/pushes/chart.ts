import { msg, str } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { MiB } from '../../../schemas/units.ts';
import { HISTORY_MS, type Reading } from './feed.ts';
import { formatRate } from './running.ts';

/** Throughput over the last two minutes, drawn in a box of 100 by 100 that CSS stretches. */
export function throughputChart(history: Reading[]): TemplateResult {
  const now = history.at(-1) ?? { time: Date.now(), bytesPerSecond: 0 };
  const peak = Math.max(0, ...history.map(({ bytesPerSecond }) => bytesPerSecond));
  const top = 2 ** Math.ceil(Math.log2(Math.max(peak, MiB)));
  const xOf = (time: number): string => (100 - ((now.time - time) * 100) / HISTORY_MS).toFixed(2);
  const line = history
    .map(({ time, bytesPerSecond }) => `${xOf(time)},${(100 - (bytesPerSecond * 100) / top).toFixed(2)}`)
    .join(' ');
  const summary = msg(str`Now ${formatRate(now.bytesPerSecond)}, at most ${formatRate(peak)}`);
  return html`<figure class="chart">
    <figcaption>${summary}</figcaption>
    <div class="scale" aria-hidden="true">
      ${[top, top / 2, 0].map((rate) => html`<span>${formatRate(rate)}</span>`)}
    </div>
    <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
      <path class="grid" d="M0 0H100M0 50H100M0 100H100" />
      <polygon points="${xOf(history[0]?.time ?? now.time)},100 ${line} 100,100" />
      <polyline points=${line} />
    </svg>
    <div class="times" aria-hidden="true"><span>${msg('2 minutes ago')}</span><span>${msg('now')}</span></div>
  </figure>`;
}
