import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { File, FileSymlink, FileTerminal, Folder, FolderGit2 } from 'lucide';
import type { FileEntry } from '../../../schemas/browse.ts';
import { leafOf } from '../../../schemas/paths.ts';
import { href } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { pathAt } from '../../parts/changesets/links.ts';
import { formatSize, shortHash } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { badge } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { type FilePlace, largeFileLabel, placeHref } from './place.ts';

const ENTRIES_AT_ONCE = 500;

const icons = {
  folder: Folder,
  file: File,
  executable: FileTerminal,
  link: FileSymlink,
  subrepo: FolderGit2,
};

export function subrepoLink({ shownPath, subrepo }: FileEntry): unknown {
  if (!subrepo) return nothing;
  const { repo, revision, url } = subrepo;
  const text = html`${leafOf(shownPath)} @ <code>${shortHash(revision)}</code>`;
  if (repo) return html`<a href=${href(pathAt({ name: repo }, 'files', revision))}>${text}</a>`;
  return url && /^https?:\/\//i.test(url)
    ? html`<a href=${url} target="_blank" rel="noreferrer nofollow">${text}</a>`
    : text;
}

const row = (place: FilePlace, entry: FileEntry): TemplateResult =>
  html`<li class=${entry.kind}>
    ${icon(icons[entry.kind])}
    <span class="grow"
      >${entry.subrepo ? subrepoLink(entry) : html`<a class="plain-link" href=${placeHref(place, 'files', entry.path)}>${leafOf(entry.shownPath)}</a>`}</span
    >
    ${entry.isLarge ? badge(largeFileLabel(place.repo)) : nothing}
    <span class="muted">${entry.size === null ? nothing : formatSize(entry.size)}</span>
  </li>`;

export const folderList = (place: FilePlace): TemplateResult =>
  pagedList<FileEntry>({
    source: ({ after }) =>
      source('file.list', {
        repo: place.repo.id,
        rev: place.id,
        path: place.entry.path,
        after,
        limit: ENTRIES_AT_ONCE,
      }),
    columns: (entries) =>
      html`<ul class="entries" aria-label=${msg('Files')}>
        ${entries.map((entry) => row(place, entry))}
      </ul>`,
    empty: { icon: Folder, title: msg('No files') },
  });
