import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, property, state } from 'lit/decorators.js';
import { keyed } from 'lit/directives/keyed.js';
import type { FileDiff } from '../../../schemas/methods/diffs.ts';
import { button } from '../../parts/buttons.ts';
import { formatCount } from '../../parts/format.ts';
import { LightElement } from '../../parts/light-element.ts';
import { emptyState } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { anchorOf, fileDiff, filesChanged, lineCounts, sideOf, statusBadge } from './file-diff.ts';
import { diffOptions, isSideBySide } from './options.ts';
import type { DiffOrigin } from './origin.ts';

const FILES_AT_ONCE = 100;
/** A longer index starts folded. */
const OPEN_INDEX = 12;

/** A button that is replaced by its content when pressed. */
@customElement('on-request')
export class OnRequest extends LightElement {
  @property() accessor label = '';
  @property({ attribute: false }) accessor content!: () => unknown;
  @property({ attribute: false }) accessor isWanted = false;
  @state() private accessor isAsked = false;

  protected override willUpdate(): void {
    this.isAsked ||= this.isWanted;
  }

  override render(): unknown {
    return this.isAsked ? this.content() : button({ label: this.label }, () => (this.isAsked = true));
  }
}

function index(files: FileDiff[], total: number, anchorId: string | undefined): TemplateResult {
  const sum = (of: 'added' | 'removed'): number => files.reduce((lines, file) => lines + (file[of] ?? 0), 0);
  const isWhole = files.length === total && files.every(({ form }) => form !== 'deferred');
  return html`<details class="file-index" ?open=${total > 1 && total <= OPEN_INDEX}>
    <summary>
      ${filesChanged(total)}
      ${isWhole ? lineCounts({ added: sum('added'), removed: sum('removed') }) : nothing}
    </summary>
    <ul>
      ${files.map(
        (file) =>
          html`<li>
            <a href="#${anchorOf(file, anchorId)}"><code>${sideOf(file).shownPath}</code></a
            >${statusBadge(file.status)}${lineCounts(file)}
          </li>`,
      )}
    </ul>
  </details>`;
}

/** Whether the address points at a file that is not among these. */
function wantsMore({ wantedPath }: DiffOrigin, shown: FileDiff[]): boolean {
  const anchor = /^#C-\w*-(\w{12})/.exec(location.hash)?.[1];
  if (anchor) return !shown.some((file) => file.anchor === anchor);
  return wantedPath !== undefined && !shown.some((file) => sideOf(file).path === wantedPath);
}

function files(origin: DiffOrigin, shown: FileDiff[], after?: string): TemplateResult {
  const options = diffOptions();
  const isSplit = isSideBySide();
  return view(origin.list({ ...options, limit: FILES_AT_ONCE, after }), (page) => {
    if (page.total === 0) return emptyState({ title: msg('No files differ') });
    const place = { origin, ...options, base: page.base, head: page.head, isSplit };
    const seen = [...shown, ...page.items];
    const more = msg(str`Show more files (${formatCount(page.total - seen.length)} left)`);
    return html`<div class="stack">
      ${after || origin.hasNoIndex ? nothing : index(page.items, page.total, origin.anchorId)}
      ${page.items.map((file) => keyed(`${page.base}${page.head}${file.anchor}`, fileDiff(place, file)))}
      ${page.next && html`<on-request .label=${more} .isWanted=${wantsMore(origin, seen)} .content=${() => files(origin, seen, page.next!)}></on-request>`}
    </div>`;
  });
}

/** The files that differ, each with its changes. `tools` stand above them. */
export const diffList = (origin: DiffOrigin, tools?: unknown): TemplateResult =>
  html`<div class="diff-list">
    ${tools ? html`<div class="toolbar diff-tools">${tools}</div>` : nothing}${files(origin, [])}
  </div>`;
