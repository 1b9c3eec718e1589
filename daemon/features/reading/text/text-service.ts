import { availableParallelism } from 'node:os';
import { posix } from 'node:path';
import type { RichText } from '../../../../schemas/browse.ts';
import { decodeBytes, isBinary, plainTokens, splitLines, withoutEnd } from '../../../../schemas/decoding.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { KiB, MiB } from '../../../../schemas/units.ts';
import type { Highlighted } from '../../../../workers/text/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import { markupOf } from './file-kinds.ts';
import { IssueLinks } from './issue-links.ts';
import { PageWorkers } from './page-workers.ts';
import { resultCache, sizeOfLine } from './result-cache.ts';
import { type IsUser, toRichText } from './rich-text.ts';

/** Content that is read only if the result is not cached under its id. */
export interface Content {
  id: string;
  /** Decoded; its ending picks the language or the markup. */
  name: string;
  load(): Promise<Uint8Array>;
}

/** Highlights, renders and links in workers, each task under a deadline. */
export interface TextService {
  /** Undefined for binary content. Past the deadline, the lines come plain. */
  highlight(content: Content): Promise<Highlighted | undefined>;
  /** Sanitised HTML; undefined if the name is of no markup. */
  render(content: Content): Promise<string | undefined>;
  /** Finds URLs, hashes, mentions and issue-tracker references in each text. */
  link(texts: string[], repoName: string): Promise<RichText[]>;
  /** For other work on pages, such as diffs. */
  workers: PageWorkers;
  close(): Promise<void>;
}

/** Anything larger is shown plain. */
const LARGEST_MARKED_UP = MiB;

const SLICE = 16 * KiB;

/** Replacing is slow where nearly every character matches. No slice ends between CR and LF. */
async function rewrite(text: string, change: (slice: string) => string): Promise<string> {
  function* slices(): Generator<string> {
    for (let [start, end] = [0, 0]; start < text.length; start = end) {
      end = start + SLICE + Number(text[start + SLICE] === '\n');
      yield text.slice(start, end);
    }
  }
  return (await mapPaced(slices(), change)).join('');
}

const escapeText = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

/** HTML drops a line feed that follows `<pre>`, so the text's own first one needs another before it. */
const preformatted = async (text: string): Promise<string> =>
  `<pre>\n${await rewrite(text, escapeText)}</pre>`;

export function openText({ settings, log }: { settings: Settings; log: Log }, isUser?: IsUser): TextService {
  const encodings = settings.default_encoding;
  const threads = Math.min(4, Math.max(2, availableParallelism()));
  const workers = new PageWorkers({ threads, deadlineMs: 30_000 }, log);
  const issues = new IssueLinks(settings.issuePatterns, log);
  const highlighted = resultCache<Highlighted | 'binary'>(32 * MiB, (result) =>
    result === 'binary' ? 0 : result.lines.reduce((size, line) => size + sizeOfLine(line), 0),
  );
  const rendered = resultCache<string>(8 * MiB, (html) => 2 * html.length);

  async function plainLines(bytes: Uint8Array): Promise<Highlighted> {
    const { text, encoding } = decodeBytes(bytes, encodings);
    const lines = await mapPaced(splitLines(text), (line) => plainTokens(withoutEnd(line)));
    return { lines, language: null, encoding };
  }

  async function highlight(content: Content): Promise<Highlighted | undefined> {
    const name = posix.basename(content.name);
    const key = `${content.id}/${name}`;
    let result = highlighted.get(key);
    if (!result) {
      const bytes = await content.load();
      if (isBinary(bytes)) result = 'binary';
      else if (bytes.length > LARGEST_MARKED_UP) result = await plainLines(bytes);
      else result = await workers.run('highlight', bytes.length, () => ({ name, bytes, encodings }));
      // Not cached: the workers gave no result this time, but may the next.
      if (!result) return plainLines(bytes);
      highlighted.set(key, result);
    }
    return result === 'binary' ? undefined : result;
  }

  async function render(content: Content): Promise<string | undefined> {
    const markup = markupOf(content.name);
    if (!markup) return undefined;
    const key = `${content.id}/${markup}`;
    const known = rendered.get(key);
    if (known !== undefined) return known;
    const bytes = await content.load();
    const text = await decodeDocument(bytes, encodings);
    const isPlain = markup === 'plain' || bytes.length > LARGEST_MARKED_UP;
    const outcome = isPlain ? null : await workers.run('render', bytes.length, () => ({ markup, text }));
    const html = outcome ?? (await preformatted(text));
    if (outcome !== undefined) rendered.set(key, html);
    return html;
  }

  return {
    highlight,
    render,
    async link(texts, repoName) {
      const links = await issues.find(texts, repoName);
      return mapPaced(texts.entries(), ([at, text]) => toRichText(text, links[at]!, isUser));
    },
    workers,
    async close() {
      await Promise.all([workers.close(), issues.close()]);
    },
  };
}

function decodeDocument(bytes: Uint8Array, encodings: readonly string[]): Promise<string> {
  const { text } = decodeBytes(bytes, encodings);
  return rewrite(text.replace(/^\uFEFF/, ''), (slice) =>
    slice.replaceAll('\r\n', '\n').replaceAll('\0', '\uFFFD'),
  );
}
