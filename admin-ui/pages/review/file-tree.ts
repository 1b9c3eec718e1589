import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Check } from 'lucide';
import type { Result } from '../../data/rpc.ts';
import { formatCount } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { anchorOf, filesChanged } from '../diff/file-diff.ts';

type ChangedFile = Result<'pullRequest.listFiles'>['items'][number];

interface Folder {
  folders: Map<string, Folder>;
  files: [name: string, file: ChangedFile][];
}

function toTree(files: ChangedFile[]): Folder {
  const root: Folder = { folders: new Map(), files: [] };
  for (const file of files) {
    const names = file.shownPath.split('/');
    let folder = root;
    for (const name of names.slice(0, -1)) {
      if (!folder.folders.has(name)) folder.folders.set(name, { folders: new Map(), files: [] });
      folder = folder.folders.get(name)!;
    }
    folder.files.push([names.at(-1)!, file]);
  }
  return root;
}

/** A folder that holds only another shares its line. */
function folderItem([name, folder]: [string, Folder]): TemplateResult {
  const [only] = folder.folders;
  if (only && folder.folders.size === 1 && folder.files.length === 0)
    return folderItem([`${name}/${only[0]}`, only[1]]);
  return html`<li>
    <details open>
      <summary>${name}</summary>
      ${contents(folder)}
    </details>
  </li>`;
}

const fileItem = ([name, file]: Folder['files'][number]): TemplateResult =>
  html`<li class="tree-file ${file.status}">
    <a class="one-line" href="#${anchorOf(file)}" title=${file.shownPath}>${name}</a>
    ${file.isViewed ? html`<span class="check-mark good" role="img" aria-label=${msg('Viewed')}>${icon(Check)}</span>` : nothing}
  </li>`;

const contents = ({ folders, files }: Folder): TemplateResult =>
  html`<ul>
    ${[...folders].map(folderItem)}${files.map(fileItem)}
  </ul>`;

/** `files` may be only the first of `total`. */
export function fileTree(files: ChangedFile[], total: number, countsViewed: boolean): TemplateResult {
  const viewed = files.filter(({ isViewed }) => isViewed).length;
  return html`<nav class="file-tree" aria-label=${msg('Changed files')}>
    <p>
      <strong>${filesChanged(total)}</strong>
      ${countsViewed ? html`<span class="muted">${msg(str`${formatCount(viewed)} viewed`)}</span>` : nothing}
    </p>
    ${contents(toTree(files))}${files.length < total ? html`<p class="muted">${msg('and more')}</p>` : nothing}
  </nav>`;
}
