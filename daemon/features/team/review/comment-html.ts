import { hash } from 'node:crypto';
import type { RichText } from '../../../../schemas/browse.ts';
import { escapeHtml } from '../../../../schemas/html.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import { pageUrl } from '../../../base/http/site-url.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import { resultCache } from '../../reading/text/result-cache.ts';
import { toRichText } from '../../reading/text/rich-text.ts';
import type { TextService } from '../../reading/text/text-service.ts';
import type { TextMarkup } from './records.ts';

export interface Written {
  text: string;
  markup: TextMarkup;
}

/** HTML and linkable text in turn. */
type Pieces = string[];

/** Texts in one task of a worker: few enough to meet its deadline even if each is slow to render. */
const BATCH = 20;

const plainPieces = (text: string): Pieces =>
  text === '' ? [] : [...text.split(/\r?\n/).flatMap((line, at) => [at ? '<br>' : '<p>', line]), '</p>', ''];

const keyOf = ({ text, markup }: Written): string => `${markup} ${hash('sha256', text)}`;

interface Parts {
  settings: Settings;
  text: TextService;
}

/** Renders comments and descriptions. Links are added last, so they depend on nothing that is cached. */
export class CommentHtml {
  readonly #parts: Parts;
  readonly #cache = resultCache<Pieces>(8 * MiB, (pieces) =>
    pieces.reduce((size, piece) => size + 40 + 2 * piece.length, 0),
  );

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async render(written: Written[], repoName: string): Promise<string[]> {
    const all = await this.#piecesOf(written);
    const texts = all.flatMap((pieces) => pieces.filter((_, at) => at % 2 === 1));
    const linked = await this.#parts.text.link(texts, repoName);
    let next = 0;
    return all.map((pieces) =>
      pieces.map((piece, at) => (at % 2 === 0 ? piece : this.#toHtml(linked[next++]!, repoName))).join(''),
    );
  }

  /** Its words, without code, links and addresses. */
  async proseOf(written: Written): Promise<string[]> {
    const [pieces = []] = await this.#piecesOf([written]);
    const rich = await mapPaced(
      pieces.filter((_, at) => at % 2 === 1),
      (text) => toRichText(text, []),
    );
    return rich.map((parts) => parts.map(({ text, url }) => (url ? ' ' : text)).join(''));
  }

  async #piecesOf(written: Written[]): Promise<Pieces[]> {
    const all = written.map((each) => this.#cache.get(keyOf(each)));
    const waiting = written.flatMap(({ text, markup }, at) =>
      all[at] || text === '' || markup === 'plain' ? [] : [{ text, markup, at }],
    );
    while (waiting.length > 0) {
      const batch = waiting.splice(0, BATCH);
      const bytes = batch.reduce((total, { text }) => total + text.length, 0);
      const results = await this.#parts.text.workers.run('renderComments', bytes, () => batch);
      for (const [index, pieces] of results?.entries() ?? []) {
        const each = batch[index]!;
        this.#cache.set(keyOf(each), (all[each.at] = pieces ?? plainPieces(each.text)));
      }
    }
    return written.map(({ text }, at) => all[at] ?? plainPieces(text));
  }

  #toHtml(rich: RichText, repoName: string): string {
    const repoPath = pageUrl(this.#parts.settings.url_prefix, repoName);
    return rich
      .map(({ text, url, changeset, bold }) => {
        const href = changeset ? `${repoPath}/changeset/${changeset}` : url;
        const inner = bold ? `<strong>${escapeHtml(text)}</strong>` : escapeHtml(text);
        return href ? `<a href="${escapeHtml(href)}">${inner}</a>` : inner;
      })
      .join('');
  }
}
