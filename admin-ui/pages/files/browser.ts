import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ChevronDown, File, FilePlus, FolderTree, GitBranch, History, Search } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { leafOf, parentOf } from '../../../schemas/paths.ts';
import { href, navigate, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { pathAt, shortName } from '../../parts/changesets/links.ts';
import { chooseRevision } from '../../parts/changesets/rev-picker.ts';
import { chooserDialog } from '../../parts/chooser.ts';
import { icon } from '../../parts/icon.ts';
import type { Page } from '../../parts/layout.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { emptyState } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { archiveButton } from './archive.ts';
import { fileCard, mayEdit } from './file.ts';
import { folderList, subrepoLink } from './folder.ts';
import { type FilePlace, placeHref } from './place.ts';
import { readme } from './rendered.ts';
import { revisionBar } from './revision-bar.ts';

function pathLinks(place: FilePlace): TemplateResult {
  const [names, shown] = [place.entry.path, place.entry.shownPath].map((path) =>
    path.split('/').filter(Boolean),
  );
  const crumb = (at: number): unknown =>
    at === names!.length - 1
      ? html`<span class="strong" aria-current="page">${shown![at]}</span>`
      : html`<a href=${placeHref(place, 'files', names!.slice(0, at + 1).join('/'))}>${shown![at]}</a>`;
  return html`<nav class="path-links grow" aria-label=${msg('Path')}>
    <a href=${placeHref(place, 'files', '')}>${leafOf(place.repo.name)}</a>
    ${names!.map((_, at) => html`<span class="muted" aria-hidden="true">/</span>${crumb(at)}`)}
  </nav>`;
}

const findFile = (place: FilePlace): void =>
  chooserDialog({
    title: msg('Find a file'),
    label: msg('Some letters of its path'),
    suggest: async (query, signal) =>
      (await call('file.find', { repo: place.repo.id, rev: place.id, query, limit: 12 }, signal)).map(
        ({ path, shownPath }) => ({ value: path, label: shownPath, icon: File }),
      ),
    onPick: (path) => navigate(placeHref(place, 'files', path)),
  });

function toolbar(place: FilePlace, kind: string): TemplateResult {
  const { repo, rev, id, entry } = place;
  const folder = entry.kind === 'folder' ? entry.path : parentOf(entry.path);
  const choose = (): void =>
    chooseRevision(repo.id, (other) => navigate(href(pathAt(repo, kind, other, entry.path))));
  return html`<div class="toolbar">
    <button type="button" class="button" title=${msg('Go to a revision')} @click=${choose}>
      ${icon(GitBranch)}${rev === id ? shortName({ id }) : rev}${icon(ChevronDown)}
    </button>
    ${pathLinks(place)} ${button({ label: msg('Find a file'), icon: Search }, () => findFile(place))}
    ${linkButton({ label: msg('History'), icon: History }, href(pathAt(repo, 'changelog', rev, entry.path)))}
    ${entry.path === '' ? archiveButton(repo, id) : nothing}
    ${mayEdit(place) && entry.kind === 'folder' ? linkButton({ label: msg('Add a file'), icon: FilePlus }, href(pathAt(repo, 'add', rev, folder))) : nothing}
  </div>`;
}

export function filesPage(repo: Repo, kind: 'files' | 'annotate', rev: string, path: string): Page {
  const add = mayEdit({ repo })
    ? linkButton({ label: msg('Add a file'), icon: FilePlus }, href(pathAt(repo, 'add', 'tip')))
    : nothing;
  const file = source(
    'file.get',
    { repo: repo.id, rev, path, full: Boolean(queryValue('fulldiff')) },
    about(repo, 'push.finished'),
  );
  const browser = view(file, ({ changeset: id, entry, content }) => {
    const place = { repo, rev, id, entry };
    const folder = entry.subrepo
      ? html`<p>${subrepoLink(entry)}</p>`
      : [folderList(place), entry.path === '' ? readme(repo, id) : nothing];
    return html`${toolbar(place, kind)}
      <div class="stack">
        ${revisionBar(place, kind)}${content ? fileCard(place, content, kind === 'annotate') : folder}
      </div>`;
  });
  return repoFrame(
    repo,
    'files',
    path || msg('Files'),
    repo.tip ? browser : emptyState({ icon: FolderTree, title: msg('No files yet'), action: add }),
  );
}
