import { msg, str } from '@lit/localize';
import { html, nothing, svg, type TemplateResult } from 'lit';
import { Activity, CircleCheck, CircleX, TriangleAlert } from 'lucide';
import type { PushCause, PushPhase } from '../../../schemas/events/index.ts';
import type { RefChange } from '../../../schemas/history.ts';
import type { Receipt } from '../../../schemas/methods/pushes.ts';
import { source, type Watch } from '../../data/query.ts';
import { button } from '../../parts/buttons.ts';
import { refKindNames } from '../../parts/changesets/labels.ts';
import { choicesOf } from '../../parts/fields.ts';
import { ago, formatCount, formatDuration, formatSize, formatTime, shortHash } from '../../parts/format.ts';
import { badge, facts, link, section } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { errorNotice, serverText } from '../../parts/states.ts';
import { actionsColumn, type Column, table } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';
import { phaseNames } from './phases.ts';

const NAMED_REFS = 3;

const totalMs = ({ data }: Receipt): number => Object.values(data.phaseMs).reduce((sum, ms) => sum + ms, 0);
/** A change on disk, or a push that was refused before it began, has no figures. */
const isMeasured = ({ data }: Receipt): boolean => Object.keys(data.phaseMs).length > 0;
const sizeOf = (receipt: Receipt): string | undefined =>
  isMeasured(receipt) ? formatSize(receipt.data.bytes) : undefined;
const durationOf = (receipt: Receipt): string | undefined =>
  isMeasured(receipt) ? formatDuration(totalMs(receipt)) : undefined;
const pusherOf = ({ actor, data }: Receipt): string =>
  actor?.username ?? (data.cause === 'disk' ? msg('unknown') : msg('anonymous'));

const causeNames = (): Record<PushCause, string> => ({
  push: msg('Push from a client'),
  upload: msg('Resumable upload'),
  largeFile: msg('Upload of a large file'),
  edit: msg('Online edit'),
  ref: msg('Branch or tag changed online'),
  merge: msg('Merge of a pull request'),
  pull: msg('Pull from a remote'),
  import: msg('Import'),
  fork: msg('Fork'),
  disk: msg('Change made on disk'),
});

function verdict({ type, data }: Receipt): TemplateResult {
  if (type === 'push.failed')
    return badge(data.code === 'cancelled' ? msg('Cancelled') : msg('Failed'), 'bad', CircleX);
  if (data.refused.length === 0) return badge(msg('Landed'), 'good', CircleCheck);
  return data.changeCount > 0
    ? badge(msg('Partly refused'), 'warn', TriangleAlert)
    : badge(msg('Refused'), 'bad', CircleX);
}

function outcome({ type, data }: Receipt): unknown {
  if (type === 'push.failed') return serverText(data.message);
  if (data.changeCount === 0)
    return data.refused[0] ? serverText(data.refused[0].reason) : msg('No ref moved');
  const names = data.changes
    .slice(0, NAMED_REFS)
    .map(({ name }) => name)
    .join(', ');
  return data.changeCount > NAMED_REFS
    ? msg(str`${names} and ${formatCount(data.changeCount - NAMED_REFS)} more`)
    : names;
}

function phaseTimes(receipt: Receipt): TemplateResult {
  const phases = choicesOf(phaseNames()).filter(([phase]) => phase in receipt.data.phaseMs);
  const msOf = (phase: PushPhase): number => receipt.data.phaseMs[phase] ?? 0;
  const startOf = (at: number): number => phases.slice(0, at).reduce((sum, [phase]) => sum + msOf(phase), 0);
  return html`<div class="phases">
    <svg viewBox="0 0 ${totalMs(receipt) || 1} 1" preserveAspectRatio="none" aria-hidden="true">
      ${phases.map(([phase], at) => svg`<rect class=${phase} x=${startOf(at)} width=${msOf(phase)} height="1" />`)}
    </svg>
    <ul aria-label=${msg('Time in each phase')}>
      ${phases.map(([phase, name]) => html`<li class=${phase}>${name} <span class="muted">${formatDuration(msOf(phase))}</span></li>`)}
    </ul>
  </div>`;
}

function movedRefs(changes: RefChange[]): TemplateResult {
  const hash = (id: string | null, none: string): unknown =>
    id ? html`<code>${shortHash(id)}</code>` : none;
  const kinds = { ...refKindNames(), other: msg('Other') };
  return table<RefChange>(
    [
      { label: msg('Ref'), cell: ({ name, kind }) => html`${name} ${badge(kinds[kind])}` },
      { label: msg('Before'), kind: 'tight', cell: ({ before }) => hash(before, msg('new')) },
      { label: msg('After'), kind: 'tight', cell: ({ after }) => hash(after, msg('deleted')) },
    ],
    changes,
  );
}

function showReceipt(receipt: Receipt): void {
  const { type, data, subject, time, address } = receipt;
  const finished = type === 'push.finished' ? data : undefined;
  const content = html`
    ${type === 'push.failed' ? errorNotice(data.message) : nothing}
    ${finished?.refused.map(({ name, reason }) => errorNotice(`${name}: ${reason}`))}
    ${facts([
      [msg('Result'), verdict(receipt)],
      [msg('Cause'), data.cause && causeNames()[data.cause]],
      [msg('Pushed by'), pusherOf(receipt)],
      [msg('From'), address],
      [msg('Ended'), formatTime(time)],
      [msg('Received'), sizeOf(receipt)],
      [msg('Objects'), finished && isMeasured(receipt) ? formatCount(finished.objects) : undefined],
      [msg('Took'), durationOf(receipt)],
      [msg('Refs moved'), finished && formatCount(finished.changeCount)],
    ])}
    ${isMeasured(receipt) ? phaseTimes(receipt) : nothing}
    ${finished?.changes.length ? movedRefs(finished.changes) : nothing}
  `;
  showDialog(msg(str`Push to ${subject.name}`), () => content, 'wide');
}

const columns = (): Column<Receipt>[] => [
  { label: msg('Result'), kind: 'tight', cell: verdict },
  { label: msg('Repository'), cell: ({ subject }) => link(subject.name) },
  {
    label: msg('Refs or reason'),
    kind: 'main',
    cell: (receipt) => html`<span class="one-line">${outcome(receipt)}</span>`,
  },
  { label: msg('User'), kind: 'tight', cell: pusherOf },
  { label: msg('Size'), kind: 'number', cell: sizeOf },
  { label: msg('Took'), kind: 'number', cell: durationOf },
  { label: msg('Ended'), kind: 'tight', cell: ({ time }) => ago(time) },
  actionsColumn((receipt) => button({ label: msg('Receipt'), tone: 'quiet' }, () => showReceipt(receipt))),
];

export const allReceipts = (): TemplateResult =>
  pagedList({
    source: (paging) => source('push.listReceipts', paging, ['push.']),
    columns: columns(),
    empty: { icon: Activity, title: msg('No pushes yet'), text: msg('Each push leaves a receipt here.') },
  });

export const recentReceipts = (repo: { id: number }, watch: Watch): TemplateResult =>
  section(
    { title: msg('Recent pushes') },
    view(source('push.listReceipts', { repo: repo.id, limit: 5 }, watch), ({ items }) =>
      table(columns().toSpliced(1, 1), items, { title: msg('No recent pushes') }),
    ),
  );
