import { html, nothing, type TemplateResult } from 'lit';
import { guard } from 'lit/directives/guard.js';
import { BookOpen } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import { pathAt } from '../../parts/changesets/links.ts';
import { icon } from '../../parts/icon.ts';
import { link } from '../../parts/layout.ts';
import { about } from '../../parts/repo/frame.ts';
import { view } from '../../parts/view.ts';

type Rendered = NonNullable<Result<'file.render'>>;

/** Stands for the repository's root while relative addresses are resolved. */
const ROOT = 'https://repository.invalid';

/** The address of a link (`files`) or an image (`raw`) in a repository; undefined if it lies elsewhere. */
type Locate = (kind: 'files' | 'raw', address: string) => string | undefined;

function locator(repo: Repo, { path, changeset }: Rendered): Locate {
  const here = `${ROOT}/${path.split('/').map(encodeURIComponent).join('/')}`;
  return (kind, address) => {
    const url = URL.canParse(address, here) ? new URL(address, here) : undefined;
    return url?.origin === ROOT ? href(pathAt(repo, kind, changeset)) + url.pathname + url.hash : undefined;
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
  return template.content;
}

export const renderedText = (repo: Repo, rendered: Rendered): TemplateResult =>
  html`<div class="prose">
    ${guard([repo.name, rendered.changeset, rendered.path], () => inertMarkup(rendered.html, locator(repo, rendered)))}
  </div>`;

/** At `rev`, or else at the landing revision. Nothing if there is none. */
export const readme = (repo: Repo, rev?: string): TemplateResult =>
  view(
    source('file.render', { repo: repo.id, rev }, rev ? [] : about(repo, 'push.finished', 'repo.updated')),
    (rendered) =>
      rendered
        ? html`<article class="file-card" aria-label=${rendered.path}>
            <header>
              ${icon(BookOpen)}<span class="strong"
                >${link(pathAt(repo, 'files', rendered.changeset, rendered.path), rendered.path)}</span
              >
            </header>
            ${renderedText(repo, rendered)}
          </article>`
        : nothing,
  );
