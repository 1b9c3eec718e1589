import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { ChevronDown, ChevronRight, UnfoldVertical } from 'lucide';
import type { FileStatus } from '../../../schemas/browse.ts';
import type { FileDiff } from '../../../schemas/methods/diffs.ts';
import { href } from '../../data/location.ts';
import { constantSource, Query } from '../../data/query.ts';
import { button, linkButton } from '../../parts/buttons.ts';
import { pathAt } from '../../parts/changesets/links.ts';
import { formatCount, formatSize, shortHash } from '../../parts/format.ts';
import { revealFragment } from '../../parts/fragments.ts';
import { icon } from '../../parts/icon.ts';
import { badge } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { errorNotice, loading } from '../../parts/states.ts';
import { hunksTable, spotsOf } from './hunks.ts';
import { imageDiff, type ImageSide } from './image-diff.ts';
import { type DiffOptions, MOST_CONTEXT } from './options.ts';
import type { DiffOrigin, FileNotes } from './origin.ts';

/** What a file's diff lies between, as hashes, and how it is shown. */
export interface DiffPlace extends DiffOptions {
  origin: DiffOrigin;
  base: string | null;
  head: string;
  isSplit: boolean;
}

type Side = NonNullable<FileDiff['after']>;

export const sideOf = (file: FileDiff): Side => file.after ?? file.before!;

export const anchorOf = (file: Pick<FileDiff, 'anchor'>, anchorId = ''): string =>
  `C-${anchorId.slice(0, 12)}-${file.anchor}`;

export const statusBadge = (status: FileStatus): unknown =>
  ({
    added: badge(msg('added'), 'good'),
    removed: badge(msg('removed'), 'bad'),
    renamed: badge(msg('renamed'), 'info'),
    copied: badge(msg('copied'), 'info'),
    changed: nothing,
  })[status];

export const filesChanged = (count: number): string =>
  count === 1 ? msg('1 file changed') : msg(str`${formatCount(count)} files changed`);

export const lineCounts = ({ added, removed }: Pick<FileDiff, 'added' | 'removed'>): TemplateResult =>
  html`<span class="line-counts"
    >${added ? html`<ins>+${added}</ins>` : nothing}${removed ? html`<del>−${removed}</del>` : nothing}</span
  >`;

@customElement('file-diff')
export class FileDiffCard extends LightElement {
  @property({ attribute: false }) accessor place!: DiffPlace;
  @property({ attribute: false }) accessor file!: FileDiff;
  /** Undefined until the reader folds or unfolds it. */
  @state() private accessor isUnfolded: boolean | undefined;
  /** A deferred file loads once it is about to be seen. */
  @state() private accessor isNear = false;
  @state() private accessor context: number | undefined;

  #isRevealed = false;
  readonly #watcher = new IntersectionObserver(
    (seen) => (this.isNear ||= seen.some(({ isIntersecting }) => isIntersecting)),
    {
      rootMargin: '400px',
    },
  );

  readonly #fetched = new Query<FileDiff | null>(this, () => {
    const { origin, ignoreWhitespace } = this.place;
    if (!this.#needsFetch) return constantSource(null);
    const context = this.context ?? this.place.context;
    return origin.get(this.place, { ignoreWhitespace, context, path: sideOf(this.file).path });
  });

  get #isOpen(): boolean {
    const [{ viewed, wantedPath }, { path }] = [this.place.origin, sideOf(this.file)];
    return this.isUnfolded ?? (path === wantedPath || !viewed?.has(path));
  }

  get #needsFetch(): boolean {
    return this.context !== undefined || (this.file.form === 'deferred' && this.isNear);
  }

  override connectedCallback(): void {
    super.connectedCallback();
    this.#watcher.observe(this);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#watcher.disconnect();
  }

  override render(): TemplateResult {
    const file = (this.#needsFetch && this.#fetched.lastValue) || this.file;
    const { error, retry } = this.#fetched;
    const { anchorId, notes: notesOn } = this.place.origin;
    const notes = notesOn?.(sideOf(file).path);
    // Kallithea's links name a file with its changeset or without.
    return html`<article
      class="file-card"
      id=${anchorOf(file, anchorId)}
      aria-label=${sideOf(file).shownPath}
    >
      ${anchorId ? html`<span id=${anchorOf(file)}></span>` : nothing} ${this.#head(file)}
      ${this.#isOpen ? (error ? errorNotice(error, retry) : [this.#body(file, notes), this.#otherNotes(file, notes)]) : nothing}
    </article>`;
  }

  protected override updated(): void {
    if (this.#isRevealed) return;
    this.#isRevealed = true;
    // After the cards above it have drawn too.
    setTimeout(() => revealFragment(this));
  }

  #head(file: FileDiff): TemplateResult {
    const { before, after, status, moreContext } = file;
    const { shownPath } = sideOf(file);
    const kinds = {
      file: msg('file'),
      executable: msg('executable'),
      link: msg('link'),
      folder: msg('folder'),
      subrepo: msg('subrepository'),
    };
    const address = file.form !== 'subrepo' && this.#address('files', after ? 'after' : 'before');
    const widen = (): number =>
      (this.context = Math.min(MOST_CONTEXT, ((this.context ?? this.place.context) + 2) * 4));
    return html`<header>
      <button
        type="button"
        class="button quiet"
        aria-expanded=${this.#isOpen}
        aria-label=${msg(str`Show the changes in ${shownPath}`)}
        @click=${() => (this.isUnfolded = !this.#isOpen)}
      >
        ${icon(this.#isOpen ? ChevronDown : ChevronRight)}
      </button>
      <code class="strong"
        >${before && after && before.path !== after.path ? `${before.shownPath} → ${shownPath}` : shownPath}</code
      >
      ${statusBadge(status)} ${sideOf(file).isLarge ? badge(msg('large file')) : nothing}
      ${before && after && before.kind !== after.kind ? badge(`${kinds[before.kind]} → ${kinds[after.kind]}`) : nothing}
      ${lineCounts(file)}<span class="grow"></span>
      ${moreContext ? button({ label: msg('More context'), icon: UnfoldVertical, tone: 'quiet' }, widen) : nothing}
      ${address ? linkButton({ label: msg('View'), name: msg(str`View ${shownPath}`), tone: 'quiet' }, address) : nothing}
      ${this.#viewedBox(sideOf(file))}
    </header>`;
  }

  #viewedBox({ path, shownPath }: Side): unknown {
    const { viewed } = this.place.origin;
    if (!viewed) return nothing;
    const toggle = ({ target }: Event): void => {
      const { checked } = target as HTMLInputElement;
      this.isUnfolded = !checked;
      viewed.set(path, checked);
    };
    return html`<label class="row viewed-box">
      <input
        type="checkbox"
        aria-label=${msg(str`Viewed: ${shownPath}`)}
        .checked=${viewed.has(path)}
        @change=${toggle}
      />${msg('Viewed')}
    </label>`;
  }

  #address(kind: string, side: 'before' | 'after'): string | undefined {
    const { origin, base, head } = this.place;
    const holder = origin.holders[side];
    return holder && href(pathAt(holder, kind, side === 'after' ? head : base!, this.file[side]!.path));
  }

  /** The notes on lines that no hunk shows. */
  #otherNotes({ hunks }: FileDiff, notes: FileNotes | undefined): unknown {
    if (!notes?.bySpot.size) return nothing;
    const shown = new Set(hunks.flat().flatMap(spotsOf));
    return [...notes.bySpot]
      .filter(([spot]) => !shown.has(spot))
      .map(([spot, note]) => {
        const number = spot.slice(1);
        const line = spot.startsWith('o') ? msg(str`On old line ${number}:`) : msg(str`On line ${number}:`);
        return html`<div class="other-notes">
          <p class="muted">${line}</p>
          ${note}
        </div>`;
      });
  }

  #body(file: FileDiff, notes: FileNotes | undefined): unknown {
    const { before, after, form, hunks } = file;
    const note = (text: string): TemplateResult => html`<p class="file-note">${text}</p>`;
    const change = (show: (side: Side) => string): string =>
      [before, after].flatMap((side) => (side ? show(side) : [])).join(' → ');
    const sizes = change(({ size }) => formatSize(size ?? 0));
    switch (form) {
      case 'deferred':
        return html`<div class="deferred">${this.isNear ? loading() : nothing}</div>`;
      case 'tooLarge':
        if (sideOf(file).isLarge) return note(msg(str`Too large to show here (${sizes})`));
        return note(msg(str`Too large to show here (${sizes}). The raw diff has it.`));
      case 'binary':
        return note(msg(str`Binary file (${sizes})`));
      case 'subrepo':
        return note(msg(str`Subrepository at ${change(({ revision }) => shortHash(revision ?? ''))}`));
      case 'image':
        return imageDiff([
          ...this.#image(file, 'before', msg('Before')),
          ...this.#image(file, 'after', msg('After')),
        ]);
      case 'text':
        if (hunks.length > 0) return hunksTable(sideOf(file).shownPath, hunks, this.place.isSplit, notes);
        return note(before && after ? msg('No lines differ.') : msg('The file is empty.'));
    }
  }

  #image(file: FileDiff, side: 'before' | 'after', label: string): ImageSide[] {
    const shown = file[side];
    if (!shown) return [];
    const { origin, base, head } = this.place;
    const address =
      origin.rawAddress?.(side === 'after' ? head : base!, shown.path) ?? this.#address('raw', side);
    return [{ label, size: shown.size ?? 0, address }];
  }
}

export const fileDiff = (place: DiffPlace, file: FileDiff): TemplateResult =>
  html`<file-diff .place=${place} .file=${file}></file-diff>`;
