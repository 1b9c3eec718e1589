import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Pencil, SearchX } from 'lucide';
import { AppError } from '../../../schemas/errors.ts';
import type { Gist, GistRevision } from '../../../schemas/methods/gists.ts';
import { changeQuery, href, navigate, queryValue, root } from '../../data/location.ts';
import { fixedSource, source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { rawButton } from '../../parts/changesets/links.ts';
import { copyBlock } from '../../parts/copy.ts';
import { confirm } from '../../parts/dialog.ts';
import { ago, formatSize, shortHash } from '../../parts/format.ts';
import { badge, facts, link, type Page, pageHeader, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { emptyState, errorText, notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { sourceLines } from '../files/source-lines.ts';
import { reviewText } from '../review/markup.ts';
import { gistChanges, gistPath, GISTS, titleOf } from './addresses.ts';
import { privateBadge } from './list.ts';

type Shown = Result<'gist.getFile'>;

function fileBody({ content, html: markup }: Shown, name: string, raw: string, at: number): unknown {
  const note = (text: unknown): TemplateResult => html`<div class="file-note row">${text}</div>`;
  if (content.form === 'image')
    return html`<div class="images">
      <figure><img src=${raw} alt=${name} /></figure>
    </div>`;
  if (content.form === 'binary') return note(msg('This is a binary file. Download it to see it.'));
  if (content.canShowFull)
    return note([
      msg('This file is large.'),
      button({ label: msg('Show it anyway') }, () => changeQuery({ full: 1 })),
    ]);
  if (content.form === 'tooLarge')
    return note(msg('This file is too large to show. Open it raw, or download it.'));
  if (content.lines.length === 0) return note(msg('The file is empty.'));
  if (markup !== null && !queryValue('source')) return reviewText(markup);
  return sourceLines(content.lines, undefined, at === 0 ? '' : `F${at + 1}`);
}

function fileCard(gist: Gist, { hash, files }: GistRevision, at: number): TemplateResult {
  const { name, size } = files[at]!;
  const raw = href(gistPath(gist, hash, 'raw', name));
  const isSource = Boolean(queryValue('source'));
  const toggle = button({ label: isSource ? msg('Preview') : msg('Source'), tone: 'quiet' }, () =>
    changeQuery({ source: isSource ? undefined : 1 }),
  );
  return view(
    fixedSource('gist.getFile', { gist: gist.accessId, rev: hash, name, full: Boolean(queryValue('full')) }),
    (shown) =>
      html`<article class="file-card" aria-label=${name}>
        <header>
          <span class="strong">${name}</span>
          <span class="muted grow"
            >${[formatSize(size), shown.content.language].filter(Boolean).join(' · ')}</span
          >
          ${shown.html === null ? nothing : toggle}
          ${rawButton({ label: msg('Raw'), name: msg(str`Raw ${name}`), tone: 'quiet' }, raw)}
        </header>
        ${fileBody(shown, name, raw, at)}
      </article>`,
  );
}

const askToDelete = (gist: Gist): void =>
  confirm({
    title: msg(str`Delete the gist “${titleOf(gist)}”?`),
    text: msg('It is erased with all its revisions. This cannot be undone.'),
    action: msg('Delete gist'),
    run: () => call('gist.delete', { gist: gist.accessId }).then(() => navigate(href(GISTS))),
    done: msg('Gist deleted'),
  });

function revisions(gist: Gist, shown: GistRevision): TemplateResult {
  const item = ({ hash, author, time }: GistRevision): TemplateResult =>
    html`<li>
      ${link(gistPath(gist, hash), html`<code class="hash">${shortHash(hash)}</code>`)}
      ${hash === shown.hash ? badge(msg('Shown'), 'info') : nothing}
      <div class="hint">${author} · ${ago(time)}</div>
    </li>`;
  return section(
    { title: msg('Revisions') },
    pagedList<GistRevision>({
      source: (paging) =>
        source('gist.listRevisions', { gist: gist.accessId, ...paging, limit: 10 }, gistChanges),
      columns: (rows) =>
        html`<ol class="gist-revisions">
          ${rows.map(item)}
        </ol>`,
      empty: { title: msg('No revisions') },
    }),
  );
}

const about = (gist: Gist): TemplateResult =>
  section(
    {
      title: msg('About'),
      text: gist.type === 'private' && msg('It is not listed, but whoever has the link can read it.'),
    },
    [
      copyBlock(gist.aliasUrl ?? new URL(href(gistPath(gist)), root).href, msg('the link')),
      facts([
        [msg('Owner'), gist.owner],
        [msg('Created'), ago(gist.createdAt)],
        [msg('Expires'), gist.expiresAt ? ago(gist.expiresAt) : msg('Never')],
      ]),
    ],
  );

function content({ gist, revision }: Result<'gist.get'>): TemplateResult {
  const actions = [
    rawButton({ label: msg('Raw') }, href(gistPath(gist, revision.hash, 'raw'))),
    gist.canChange
      ? [
          linkButton({ label: msg('Edit'), icon: Pencil }, href(gistPath(gist, 'edit'))),
          button({ label: msg('Delete'), tone: 'danger' }, () => askToDelete(gist)),
        ]
      : nothing,
  ];
  const latest = linkButton({ label: msg('Show the latest') }, href(gistPath(gist)));
  const title = html`${link(GISTS, msg('Gists'))}<span class="muted">/</span
    ><span>${titleOf(gist)}</span> ${privateBadge(gist)}`;
  return html`${pageHeader(title, gist.description, actions)}
    <div class="with-aside">
      <div class="stack">
        ${revision.hash === gist.latest.hash ? nothing : notice('info', msg('This is an earlier revision.'), latest)}
        ${revision.files.map((_, at) => fileCard(gist, revision, at))}
      </div>
      <div class="stack">${about(gist)}${revisions(gist, revision)}</div>
    </div>`;
}

const missing = (error: AppError): TemplateResult =>
  html`${pageHeader(msg('Not found'))}${emptyState({
    icon: SearchX,
    title: msg('Nothing is at this address'),
    text: errorText(error),
    action: linkButton({ label: msg('Go to the gists') }, href(GISTS)),
  })}`;

function ifNotFound(error: unknown): AppError {
  if (error instanceof AppError && error.code === 'not_found') return error;
  throw error;
}

export function gistPage(gist: string, rev: string): Page {
  const found = source('gist.get', { gist, rev }, gistChanges);
  return {
    title: msg('Gist'),
    content: view(
      { key: found.key, watch: found.watch, load: (signal) => found.load(signal).catch(ifNotFound) },
      (value) => (value instanceof AppError ? missing(value) : content(value)),
    ),
  };
}
