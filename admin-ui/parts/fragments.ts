import { decodeSegment } from '../data/location.ts';

/** Scrolls to the address's fragment. The browser tries that itself before the content has loaded. */
export function revealFragment(within: Element): void {
  const name = decodeSegment(location.hash.slice(1));
  // The ids of users' documents have a prefix, which their links leave out.
  const target = [name, `user-content-${name}`, `user-content-${name.toLowerCase()}`]
    .map((id) => document.getElementById(id))
    .find((found) => within.contains(found));
  if (!target) return;
  target.classList.add('marked');
  target.scrollIntoView({ block: target.matches('tr, td') ? 'center' : 'start' });
}
