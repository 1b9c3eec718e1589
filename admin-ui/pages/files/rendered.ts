import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { guard } from 'lit/directives/guard.js';
import { ref } from 'lit/directives/ref.js';
import { BookOpen } from 'lucide';
import { href, navigations } from '../../data/location.ts';
import { fixedSource } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import { pathAt } from '../../parts/changesets/links.ts';
import { revealFragment } from '../../parts/fragments.ts';
import { icon } from '../../parts/icon.ts';
import { view } from '../../parts/view.ts';
import { type FilePlace, placeHref } from './place.ts';

type Rendered = NonNullable<Result<'file.render'>>;

/** Stands for the repository's root while relative addresses are resolved. */
const ROOT = 'https://repository.invalid';

/** The address of a link (`files`) or an image (`raw`) in a repository; undefined if it lies elsewhere. */
type Locate = (kind: 'files' | 'raw', address: string) => string | undefined;

function locator({ repo, rev }: FilePlace, { path, changeset }: Rendered): Locate {
  const here = `${ROOT}/${path.split('/').map(encodeURIComponent).join('/')}`;
  return (kind, address) => {
    const url = URL.canParse(address, here) ? new URL(address, here) : undefined;
    if (url?.origin !== ROOT) return undefined;
    // A link stays on the branch. An image is of the same revision as the text.
    const query = kind === 'files' && url.searchParams.has('plain') ? '?plain=1' : '';
    return href(pathAt(repo, kind, kind === 'files' ? rev : changeset)) + url.pathname + query + url.hash;
  };
}

/** The server has sanitised the HTML. It is parsed inert, so that no image loads before its address is set. */
export function inertMarkup(markup: string, inRepo: Locate = () => undefined): DocumentFragment {
  const template = document.createElement('template');
  template.innerHTML = markup;
  for (const anchor of template.content.querySelectorAll('a[href]')) {
    const address = anchor.getAttribute('href')!;
    const target = address.startsWith('#')
      ? `#user-content-${address.replace(/^#(user-content-)?/, '')}`
      : inRepo('files', address);
    if (target) anchor.setAttribute('href', target);
    else anchor.setAttribute('rel', 'noreferrer nofollow');
  }
  for (const image of template.content.querySelectorAll('img')) {
    const address = inRepo('raw', image.getAttribute('src') ?? '');
    if (address) image.src = address;
    // Nothing loads from other hosts, which would learn who reads the page.
    else
      image.replaceWith(
        Object.assign(document.createElement('em'), { textContent: image.alt || image.getAttribute('src') }),
      );
    if (!image.hasAttribute('alt')) image.alt = '';
  }
  for (const box of template.content.querySelectorAll('input'))
    box.ariaLabel = box.checked ? msg('Done') : msg('To do');
  return template.content;
}

/** What loads above the text meanwhile would push the heading out of sight. */
function revealOnceLoaded(prose: Element | undefined): void {
  if (!prose || !location.hash) return;
  const look = (): void => {
    if (!prose.isConnected) return;
    if (document.querySelector('main .loading')) requestAnimationFrame(look);
    else revealFragment(prose);
  };
  requestAnimationFrame(look);
}

// Going to a fragment of the same page counts as a navigation too.
navigations.listen(
  ({ isNewPage }) => isNewPage || document.querySelectorAll('.prose.document').forEach(revealOnceLoaded),
);

export const renderedText = (place: FilePlace, rendered: Rendered): TemplateResult =>
  html`<div class="prose document" ${ref(revealOnceLoaded)}>
    ${guard([place.repo.name, place.rev, rendered.changeset, rendered.path], () => inertMarkup(rendered.html, locator(place, rendered)))}
  </div>`;

/** That of a folder. Nothing if there is none. */
export const readme = (place: FilePlace): TemplateResult =>
  view(
    fixedSource('file.render', { repo: place.repo.id, rev: place.id, path: place.entry.path }),
    (rendered) =>
      rendered
        ? html`<article class="file-card" aria-label=${rendered.path}>
            <header>
              ${icon(BookOpen)}<a class="strong" href=${placeHref(place, 'files', rendered.path)}
                >${rendered.path}</a
              >
            </header>
            ${renderedText(place, rendered)}
          </article>`
        : nothing,
  );
