import { html, render } from 'lit';
import { CircleAlert, CircleCheck } from 'lucide';
import { icon } from './icon.ts';

const SHOWN_MS = { good: 4000, bad: 10_000 };

// Screen readers announce changes only in a region that was there before.
const region = document.body.appendChild(document.createElement('div'));
region.className = 'toasts';
region.role = 'status';

export function toast(text: unknown, tone: 'good' | 'bad' = 'good'): void {
  const item = document.createElement('div');
  item.className = `toast ${tone}`;
  render(html`${icon(tone === 'good' ? CircleCheck : CircleAlert)}<span>${text}</span>`, item);
  region.replaceChildren(item);
  setTimeout(() => item.remove(), SHOWN_MS[tone]);
}
