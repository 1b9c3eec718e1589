import { msg, str } from '@lit/localize';
import { html, nothing, svg, type TemplateResult } from 'lit';
import { ChartColumn } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Statistics } from '../../../schemas/methods/statistics.ts';
import { href } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { actionButton, linkButton } from '../../parts/buttons.ts';
import { formatCount, locale } from '../../parts/format.ts';
import { type Page, section } from '../../parts/layout.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { emptyState, notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';

type Days = Statistics['days'];

const DAY_MS = 86_400_000;
const [FEWEST_BARS, MOST_BARS] = [30, 90];
const dayFormat = new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeZone: 'UTC' });

/** All charts share one axis of time, cut into equal spans of whole days. */
function axisOf(days: Days): { start: number; end: number; span: number; bars: number } {
  const end = days.at(-1)!.day;
  const length = Math.max(FEWEST_BARS, (end - days[0]!.day) / DAY_MS + 1);
  const span = Math.ceil(length / MOST_BARS) * DAY_MS;
  return { start: end - (length - 1) * DAY_MS, end, span, bars: Math.ceil((length * DAY_MS) / span) };
}

function bars(days: Days, { start, span, bars: count }: ReturnType<typeof axisOf>): TemplateResult {
  const sums = Array.from({ length: count }, () => 0);
  for (const { day, changesets } of days) sums[Math.floor((day - start) / span)]! += changesets;
  const most = Math.max(1, ...sums);
  const bar = (sum: number, at: number): unknown =>
    sum > 0
      ? svg`<rect x=${at + 0.1} y=${most - sum} width="0.8" height=${sum}><title>${dayFormat.format(start + at * span)}: ${sum}</title></rect>`
      : nothing;
  return html`<svg class="bars" viewBox="0 0 ${count} ${most}" preserveAspectRatio="none" aria-hidden="true">
    ${sums.map(bar)}
  </svg>`;
}

function totals(days: Days): string {
  const sum = (of: keyof Days[number]): string =>
    formatCount(days.reduce((total, day) => total + day[of], 0));
  return msg(
    str`Commits: ${sum('changesets')} · Files: +${sum('added')} ~${sum('changed')} −${sum('removed')}`,
  );
}

function activity({ days, authors }: Statistics): unknown {
  if (days.length === 0) return emptyState({ title: msg('Nothing is counted yet') });
  const axis = axisOf(days);
  const ends = html`<div class="axis hint">
    <span>${dayFormat.format(axis.start)}</span><span>${dayFormat.format(axis.end)}</span>
  </div>`;
  const card = (author: Statistics['authors'][number]): TemplateResult =>
    html`<li>
      <h3>${author.name}</h3>
      <p class="hint">${totals(author.days)}</p>
      ${bars(author.days, axis)}
    </li>`;
  return [
    section(
      { title: msg('Activity'), text: totals(days) },
      html`<div class="overall">${bars(days, axis)}${ends}</div>`,
    ),
    section(
      { title: msg('By author') },
      html`<ul class="authors">
        ${authors.map(card)}
      </ul>`,
    ),
  ];
}

function trending({ trending: kinds }: Statistics): TemplateResult {
  const row = ({ extension, languages, files }: Statistics['trending'][number]): TemplateResult =>
    html`<li>
      <div class="axis">
        <span>${languages.join(', ')} <span class="muted">.${extension}</span></span
        ><span>${formatCount(files)}</span>
      </div>
      <progress aria-hidden="true" value=${files / kinds[0]!.files}></progress>
    </li>`;
  return section(
    { title: msg('Source files') },
    kinds.length > 0
      ? html`<ul class="trending">
          ${kinds.map(row)}
        </ul>`
      : html`<p class="muted">${msg('None of a known language.')}</p>`,
  );
}

export function statisticsPage(repo: Repo): Page {
  const isAdmin = repo.level === 'admin';
  const recount = actionButton({ label: msg('Count afresh') }, () =>
    call('repo.resetStatistics', { repo: repo.id }),
  );
  const counted = view<Statistics>(
    {
      ...source('repo.getStatistics', { repo: repo.id }, about(repo, 'push.finished')),
      pollMs: (found) => (found.counted < found.total ? 1000 : undefined),
    },
    (found) =>
      html`<div class="with-aside">
        <div class="stack">
          ${found.counted < found.total ? notice('info', msg(str`Counting: ${formatCount(found.counted)} of ${formatCount(found.total)} so far.`)) : nothing}
          ${activity(found)}
        </div>
        <div class="stack">${trending(found)}${isAdmin ? recount : nothing}</div>
      </div>`,
  );
  const off = emptyState({
    icon: ChartColumn,
    title: msg('Statistics are off for this repository'),
    action: isAdmin
      ? linkButton({ label: msg('Go to the settings') }, href(`${repo.name}/settings`))
      : nothing,
  });
  return repoFrame(repo, 'statistics', msg('Statistics'), repo.enableStatistics ? counted : off);
}
