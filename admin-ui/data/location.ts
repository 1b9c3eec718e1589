import { Signal } from './signal.ts';

/** The site's root, with any prefix: scripts lie one folder below it. */
export const root = new URL('..', import.meta.url);

export const navigations = new Signal<{ isNewPage: boolean }>();

type QueryValues = Record<string, string | number | undefined>;

function withValues(query: URLSearchParams, values: QueryValues): string {
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined || value === '') query.delete(name);
    else query.set(name, String(value));
  }
  return query.size > 0 ? `?${query}` : '';
}

/** The address of a page. `path` is plain text, such as `team/site/settings`. */
export function href(path: string, query: QueryValues = {}): string {
  const segments = path.split('/').filter(Boolean).map(encodeURIComponent);
  const readable = segments.join('/').replaceAll('%40', '@').replaceAll('%3A', ':');
  return root.pathname + readable + withValues(new URLSearchParams(), query);
}

const currentSegments = (): string[] =>
  location.pathname.slice(root.pathname.length).split('/').filter(Boolean).map(decodeSegment);

/** The decoded path of this page below the root, without outer slashes. */
export const currentPath = (): string => currentSegments().join('/');

/** Takes the last `names` of the current path, and joins those again that the address has as one segment, by `%2F`. */
export function asWritten(names: string[]): string[] {
  const segments = currentSegments();
  const start = segments.findIndex((_, at) => segments.slice(at).join('/') === names.join('/'));
  return start < 0 ? names : segments.slice(start);
}

export function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

export const queryValue = (name: string): string | undefined =>
  new URLSearchParams(location.search).get(name) ?? undefined;

/** A whole number in the query, capped at `most`. */
export function queryNumber(name: string, fallback: number, most: number): number {
  const text = queryValue(name) ?? '';
  return /^\d+$/.test(text) ? Math.min(most, Number(text)) : fallback;
}

export function navigate(address: string, { replace = false } = {}): void {
  const isNewPage = new URL(address, location.href).pathname !== location.pathname;
  history[replace ? 'replaceState' : 'pushState'](null, '', address);
  navigations.send({ isNewPage });
}

/** Filters and paging live in the query, so that a view can be linked to and survives a reload. */
export function changeQuery(values: QueryValues, { replace = true } = {}): void {
  navigate(location.pathname + withValues(new URLSearchParams(location.search), values) + location.hash, {
    replace,
  });
}

export const isOurs = (url: URL): boolean =>
  url.origin === root.origin && url.pathname.startsWith(root.pathname);

export const signInHref = (): string =>
  href('_admin/login', { came_from: location.pathname + location.search + location.hash });

/** Links to our pages open in place. One with a `target` or `download` is left to the browser. */
export function followLinks(): void {
  addEventListener('popstate', () => navigations.send({ isNewPage: false }));
  addEventListener('click', (event) => {
    const link = event.target instanceof Element ? event.target.closest('a') : null;
    const isPlain = !(
      event.metaKey ||
      event.ctrlKey ||
      event.shiftKey ||
      event.altKey ||
      event.defaultPrevented
    );
    if (!link?.href || !isPlain || link.target || link.hasAttribute('download')) return;
    const url = new URL(link.href);
    if (!isOurs(url) || link.getAttribute('href')?.startsWith('#')) return;
    event.preventDefault();
    navigate(url.href, { replace: url.href === location.href });
  });
}
