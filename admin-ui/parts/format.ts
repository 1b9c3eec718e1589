import { msg } from '@lit/localize';
import { html, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { formatBytes } from '../../schemas/units.ts';
import { session } from '../data/session.ts';

const { lang } = document.documentElement;

/** Strict, since a browser can report a tag that Intl throws on, such as `en-US@posix`. */
const regional = new RegExp(`^${lang}-[a-z]{2}$`, 'i');

/** The page's language, with the browser's region for it: British dates differ from American ones. */
export const locale = navigator.languages.find((tag) => regional.test(tag)) ?? lang;

const relative = new Intl.RelativeTimeFormat(locale, { numeric: 'always' });
const absolute = new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeStyle: 'medium' });

const timeUnits = [
  ['year', 365 * 86_400_000],
  ['month', 30 * 86_400_000],
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

/** A commit can carry a date that no Date can hold. */
const toDate = (time: number): Date => new Date(Math.abs(time) < 8.64e15 ? time : 0);

export const formatTime = (time: number): string => absolute.format(toDate(time));

function distance(time: number): string {
  const ahead = time - Date.now();
  const unit = timeUnits.find(([, ms]) => Math.abs(ahead) >= ms);
  if (unit) return relative.format(Math.round(ahead / unit[1]), unit[0]);
  return ahead > 5000 ? msg('in a moment') : msg('just now');
}

/** "3 days ago", with the exact time on hover. It stays true while the page is open. */
export const ago = (time: number): TemplateResult =>
  html`<time
    class="ago"
    datetime=${toDate(time).toISOString()}
    title=${formatTime(time)}
    .textContent=${live(distance(time))}
  ></time>`;

setInterval(() => {
  for (const shown of document.querySelectorAll<HTMLTimeElement>('time.ago'))
    shown.textContent = distance(Date.parse(shown.dateTime));
}, 60_000);

export function formatDuration(ms: number): string {
  const inUnit = (value: number, unit: string, maximumFractionDigits = 0): string =>
    value.toLocaleString(locale, { style: 'unit', unit, maximumFractionDigits });
  if (ms < 1000) return inUnit(ms, 'millisecond');
  if (ms < 120_000) return inUnit(ms / 1000, 'second', 1);
  if (ms < 7_200_000) return inUnit(ms / 60_000, 'minute');
  return ms < 172_800_000 ? inUnit(ms / 3_600_000, 'hour', 1) : inUnit(ms / 86_400_000, 'day');
}

export const formatCount = (count: number): string => count.toLocaleString(locale);

export const formatSize = (bytes: number): string =>
  formatBytes(bytes).replace(/[\d.]+/, (amount) =>
    Number(amount).toLocaleString(locale, { useGrouping: false }),
  );

export const shortHash = (id: string): string => id.slice(0, session().site.hashLength);

export const firstLine = (text: string): string => text.split('\n', 1)[0]!;

export const fullName = (user: { firstName: string; lastName: string }): string =>
  `${user.firstName} ${user.lastName}`.trim();
