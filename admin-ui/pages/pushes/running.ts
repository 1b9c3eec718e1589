import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property } from 'lit/decorators.js';
import { repeat } from 'lit/directives/repeat.js';
import type { PushStatus } from '../../../schemas/methods/pushes.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { formatDuration, formatSize } from '../../parts/format.ts';
import { badge, link } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { PushFeed } from './feed.ts';
import { phaseNames } from './phases.ts';

export const formatRate = (bytesPerSecond: number): string => msg(str`${formatSize(bytesPerSecond)}/s`);

/** Undefined if the end of the phase is not known. */
function fractionDone({ phase, bytes, declaredBytes, done, total }: PushStatus): number | undefined {
  if (phase === 'queued') return 0;
  if (phase === 'receiving' && declaredBytes) return bytes / declaredBytes;
  return total && done !== null ? done / total : undefined;
}

const cancelButton = ({ id, repo }: PushStatus, pusher: string): TemplateResult =>
  button({ label: msg('Cancel'), name: msg(str`Cancel the push to ${repo}`), tone: 'danger' }, () =>
    confirm({
      title: msg(str`Cancel the push by ${pusher} to ${repo}?`),
      text: msg('The repository stays as it was, and the client is told who cancelled.'),
      action: msg('Cancel the push'),
      run: () => call('push.cancel', { id }),
    }),
  );

function pushRow(push: PushStatus, rate: number): TemplateResult {
  const { repo, phase, bytes, declaredBytes, startedAt } = push;
  const pusher = push.username ?? msg('anonymous');
  const fraction = fractionDone(push);
  const size = declaredBytes
    ? msg(str`${formatSize(bytes)} of ${formatSize(declaredBytes)}`)
    : formatSize(bytes);
  return html`<li>
    <div class="row">
      <span class="strong">${link(repo)}</span>
      <span class="muted">${msg(str`by ${pusher}`)}</span>
      ${badge(phaseNames()[phase], phase === 'queued' ? 'warn' : 'info')}
    </div>
    <div class="figures">
      <span>${size}</span>
      ${phase === 'receiving' ? html`<span>${formatRate(rate)}</span>` : nothing}
      <span class="muted">${formatDuration(Math.max(0, Date.now() - startedAt))}</span>
    </div>
    <progress aria-label=${msg(str`Push to ${repo}`)} value=${fraction ?? nothing}></progress>
    ${push.canCancel ? cancelButton(push, pusher) : nothing}
  </li>`;
}

export const pushRows = (feed: PushFeed, pushes: PushStatus[]): TemplateResult =>
  html`<ul class="running" aria-label=${msg('Running pushes')}>
    ${repeat(
      pushes,
      ({ id }) => id,
      (push) => pushRow(push, feed.rateOf(push.id)),
    )}
  </ul>`;

@customElement('running-pushes')
export class RunningPushes extends LightElement {
  @property({ type: Number }) accessor repoId = 0;

  readonly #feed = new PushFeed(this);

  override render(): unknown {
    const pushes = this.#feed.pushes.filter(({ repoId }) => repoId === this.repoId);
    return pushes.length > 0 ? pushRows(this.#feed, pushes) : nothing;
  }
}

/** Those to one repository; it takes no room while there are none. */
export const runningPushes = (repoId: number): TemplateResult =>
  html`<running-pushes .repoId=${repoId}></running-pushes>`;
