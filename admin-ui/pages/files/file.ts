import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Download } from 'lucide';
import type { Changeset } from '../../../schemas/browse.ts';
import type { FileContent } from '../../../schemas/methods/files.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { fixedSource } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { summaryLink } from '../../parts/changesets/changeset-log.ts';
import { pathAt, person, rawButton } from '../../parts/changesets/links.ts';
import { ago, formatCount, formatSize } from '../../parts/format.ts';
import { view } from '../../parts/view.ts';
import { fileLockControl } from '../large-files/locks.ts';
import { type FilePlace, largeFileLabel, mayEdit, placeHref } from './place.ts';
import { renderedText } from './rendered.ts';
import { sourceLines } from './source-lines.ts';

const MARKUP = /\.(md|mkdn|mdown|markdown|rst|rest)$/i;

/** A document shows as one, unless the address asks for its source or for some of its lines. */
const isRendered = ({ entry }: FilePlace): boolean =>
  Boolean(queryValue('preview')) ||
  (MARKUP.test(entry.path) && entry.kind !== 'link' && !queryValue('plain') && !/^#L\d/.test(location.hash));

function blameMargin(
  { repo }: FilePlace,
  { runs, changesets }: Result<'file.blame'>,
): Map<number, TemplateResult> {
  const byId = new Map(changesets.map((changeset) => [changeset.id, changeset]));
  const cell = (changeset: Changeset, lines: number): TemplateResult =>
    html`<td class="blame" rowspan=${lines}>
      <div>
        <span class="one-line grow">${summaryLink(repo, changeset)}</span
        ><span class="muted one-line">${person(changeset.author)}</span
        ><span class="muted">${ago(changeset.date)}</span>
      </div>
    </td>`;
  const margin = new Map<number, TemplateResult>();
  let at = 0;
  for (const { changeset, lines } of runs) {
    margin.set(at, cell(byId.get(changeset)!, lines));
    at += lines;
  }
  return margin;
}

function body(place: FilePlace, content: FileContent, showsBlame: boolean): unknown {
  const { repo, id, entry } = place;
  const at = { repo: repo.id, rev: id, path: entry.path };
  const note = (text: unknown): TemplateResult => html`<div class="file-note row">${text}</div>`;
  if (content.form === 'image')
    return html`<div class="images">
      <figure><img src=${href(pathAt(repo, 'raw', id, entry.path))} alt=${entry.shownPath} /></figure>
    </div>`;
  if (content.form === 'binary') return note(msg('This is a binary file. Download it to see it.'));
  if (content.form === 'tooLarge')
    return note(
      content.canShowFull
        ? [
            msg('This file is large.'),
            button({ label: msg('Show it anyway') }, () => changeQuery({ fulldiff: 1 })),
          ]
        : msg('This file is too large to show. Open it raw, or download it.'),
    );
  if (content.lines.length === 0) return note(msg('The file is empty.'));
  if (showsBlame)
    return view(fixedSource('file.blame', at), (blame) =>
      sourceLines(content.lines, blameMargin(place, blame)),
    );
  if (!isRendered(place)) return sourceLines(content.lines);
  return view(fixedSource('file.render', at), (rendered) =>
    rendered ? renderedText(place, rendered) : sourceLines(content.lines),
  );
}

export function fileCard(place: FilePlace, content: FileContent, showsBlame: boolean): TemplateResult {
  const { repo, id, rev, entry } = place;
  const isText = content.form === 'text';
  const lineCount =
    content.lines.length === 1 ? msg('1 line') : msg(str`${formatCount(content.lines.length)} lines`);
  const figures = [
    isText && lineCount,
    formatSize(entry.size ?? 0),
    content.language,
    content.encoding !== 'utf-8' && content.encoding,
    entry.kind === 'executable' && msg('executable'),
    entry.kind === 'link' && msg('symbolic link'),
    entry.isLarge && largeFileLabel(repo),
  ];
  const tone = 'quiet';
  const isPreview = isRendered(place);
  const togglePreview = (): void =>
    changeQuery({ plain: isPreview ? 1 : undefined, preview: isPreview ? undefined : 1 });
  return html`<article class="file-card" aria-label=${entry.shownPath}>
    <header>
      <span class="muted grow">${figures.filter(Boolean).join(' · ')}</span>
      ${fileLockControl(repo, entry.path, entry.isLarge)}
      ${isText && !showsBlame && MARKUP.test(entry.path) ? button({ label: isPreview ? msg('Source') : msg('Preview'), tone }, togglePreview) : nothing}
      ${isText && !entry.isLarge ? linkButton({ label: showsBlame ? msg('Source') : msg('Blame'), tone }, placeHref(place, showsBlame ? 'files' : 'annotate')) : nothing}
      ${rawButton({ label: msg('Raw'), tone }, href(pathAt(repo, 'raw', id, entry.path)))}
      ${rawButton({ label: msg('Download'), icon: Download, tone }, href(pathAt(repo, 'rawfile', id, entry.path)))}
      ${mayEdit(place) && isText && !entry.isLarge ? linkButton({ label: msg('Edit'), tone }, href(pathAt(repo, 'edit', rev, entry.path))) : nothing}
      ${mayEdit(place) ? linkButton({ label: msg('Delete'), tone: 'quiet danger' }, href(pathAt(repo, 'delete', rev, entry.path))) : nothing}
    </header>
    ${body(place, content, showsBlame)}
  </article>`;
}
