import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { ChevronDown, File, FilePlus, FolderTree, GitCommitHorizontal, History, Search } from 'lucide';
import type { FileEntry, FileKind } from '../../../schemas/browse.ts';
import { AppError } from '../../../schemas/errors.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { leafOf } from '../../../schemas/paths.ts';
import { href, navigate, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { refIcons } from '../../parts/changesets/labels.ts';
import { pathAt, revLabel } from '../../parts/changesets/links.ts';
import { chooseRevision } from '../../parts/changesets/rev-picker.ts';
import { chooserDialog } from '../../parts/chooser.ts';
import { icon } from '../../parts/icon.ts';
import type { Page } from '../../parts/layout.ts';
import { mayChange, repoFrame } from '../../parts/repo/frame.ts';
import { emptyState, notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { locksLink } from '../large-files/locks.ts';
import { archiveButton } from './archive.ts';
import { fileCard } from './file.ts';
import { folderList, subrepoLink } from './folder.ts';
import { type FilePlace, mayEdit, placeHref, type ResolvedRev, resolved } from './place.ts';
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
  const { repo, rev, ref, entry } = place;
  const choose = (): void =>
    chooseRevision(repo, (other) =>
      navigate(href(pathAt(repo, kind, other, entry.path), { from: entry.path && place.id })),
    );
  return html`<div class="toolbar">
    <button type="button" class="button rev-button" title=${msg('Go to a revision')} @click=${choose}>
      ${icon(ref ? refIcons[ref.kind] : GitCommitHorizontal)}<span class="one-line"
        >${ref?.name ?? revLabel(rev)}</span
      >${icon(ChevronDown)}
    </button>
    ${entry.path ? pathLinks(place) : html`<span class="grow"></span>`}
    ${button({ label: msg('Find a file'), icon: Search }, () => findFile(place))}
    ${linkButton({ label: msg('History'), icon: History }, href(pathAt(repo, 'changelog', rev, entry.path)))}
    ${entry.path === '' ? [locksLink(repo), archiveButton(repo, place.id)] : nothing}
    ${mayEdit(place) && entry.kind === 'folder' ? linkButton({ label: msg('Add a file'), icon: FilePlus }, href(pathAt(repo, 'add', rev, entry.path))) : nothing}
  </div>`;
}

const blankEntry = (path: string, kind: FileKind): FileEntry => ({
  path,
  shownPath: path,
  kind,
  size: null,
  isLarge: false,
  subrepo: null,
});

const placeOf = (repo: Repo, { rev, ref, changeset }: ResolvedRev, entry: FileEntry): FilePlace => ({
  repo,
  rev,
  ref,
  id: changeset,
  entry,
});

const framed = (place: FilePlace, kind: string, content: unknown, hasSteps = true): TemplateResult =>
  html`<div>
    ${toolbar(place, kind)}
    <div class="stack">${revisionBar(place, kind, hasSteps)}${content}</div>
  </div>`;

/** The top folder with its README. */
export function rootFolder(repo: Repo, at: ResolvedRev, kind = 'files', hasSteps = false): TemplateResult {
  const place = placeOf(repo, at, blankEntry('', 'folder'));
  return framed(place, kind, [folderList(place), readme(place)], hasSteps);
}

function pathView(repo: Repo, kind: string, at: ResolvedRev): TemplateResult {
  const { changeset: rev, path } = at;
  const file = source('file.get', { repo: repo.id, rev, path, full: Boolean(queryValue('fulldiff')) });
  const load = (signal: AbortSignal): Promise<Result<'file.get'> | null> =>
    file.load(signal).catch((error: unknown) => {
      if (error instanceof AppError && error.details.field === 'path' && error.code === 'not_found')
        return null;
      throw error;
    });
  return view({ key: file.key, watch: [], load }, (found) => {
    const place = placeOf(repo, at, found?.entry ?? blankEntry(path, 'file'));
    const top = linkButton({ label: msg('Show all files') }, placeHref(place, 'files', ''));
    if (!found)
      return framed(
        place,
        kind,
        notice('warn', msg(html`There is no <code>${path}</code> at this revision.`), top),
      );
    if (found.content) return framed(place, kind, fileCard(place, found.content, kind === 'annotate'));
    const { entry } = found;
    return framed(
      place,
      kind,
      entry.subrepo ? html`<p>${subrepoLink(entry)}</p>` : [folderList(place), readme(place)],
    );
  });
}

export function filesPage(repo: Repo, kind: 'files' | 'annotate', address: string[]): Page {
  const add = linkButton({ label: msg('Add a file'), icon: FilePlus }, href(`${repo.name}/add`));
  const content = repo.tip
    ? view(resolved(repo, address), (at) =>
        at.path ? pathView(repo, kind, at) : rootFolder(repo, at, kind, true),
      )
    : emptyState({ icon: FolderTree, title: msg('No files yet'), action: mayChange(repo) ? add : nothing });
  return repoFrame(repo, 'files', address.slice(1).join('/') || msg('Files'), content);
}
