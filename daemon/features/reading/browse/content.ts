import { buffer } from 'node:stream/consumers';
import { isBinary } from '../../../../schemas/decoding.ts';
import type { FileContent } from '../../../../schemas/methods/files.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { History, RawEntry } from '../../../vcs/contract/history.ts';
import { isImageName } from '../text/file-kinds.ts';
import type { Content, TextService } from '../text/text-service.ts';
import type { Histories, Revision } from './histories.ts';

/** A browser chokes on more, even if asked. */
export const MOST_SHOWN_BYTES = 4 * MiB;

export const MOST_SHOWN_LINES = 2 ** 18;

export const readWhole = (history: History, { contentId }: RawEntry): Promise<Buffer> =>
  buffer(history.read(contentId));

export const contentOf = (
  { histories }: { histories: Histories },
  { repo, history }: Revision,
  entry: RawEntry,
): Content => ({
  id: `${repo.id} ${entry.contentId}`,
  name: histories.showPath(entry.path),
  load: () => readWhole(history, entry),
});

async function startsBinary(history: History, { contentId }: RawEntry): Promise<boolean> {
  for await (const chunk of history.read(contentId)) return isBinary(chunk);
  return false;
}

/** Lines cost far more than bytes, in a reply and on a page. */
export async function hasTooManyLines(
  history: History,
  { contentId }: RawEntry,
  size: number,
): Promise<boolean> {
  if (size <= MOST_SHOWN_LINES) return false;
  let lines = 0;
  for await (const chunk of history.read(contentId))
    for (let end = chunk.indexOf(0x0a); end >= 0; end = chunk.indexOf(0x0a, end + 1))
      if (++lines > MOST_SHOWN_LINES) return true;
  return false;
}

interface Parts {
  settings: Settings;
  histories: Histories;
  text: TextService;
}

export async function showContent(
  parts: Parts,
  at: Revision,
  entry: RawEntry,
  size: number,
  full: boolean,
): Promise<FileContent> {
  const blank = { lines: [], language: null, encoding: null, canShowFull: false };
  if (entry.kind !== 'link' && isImageName(entry.path)) return { ...blank, form: 'image' };
  if (size > MOST_SHOWN_BYTES) return { ...blank, form: 'tooLarge' };
  if (size >= parts.settings.cut_off_limit && !full)
    return (await startsBinary(at.history, entry))
      ? { ...blank, form: 'binary' }
      : { ...blank, form: 'tooLarge', canShowFull: true };
  if (await hasTooManyLines(at.history, entry, size)) return { ...blank, form: 'tooLarge' };
  const text = await parts.text.highlight(contentOf(parts, at, entry));
  return text ? { ...blank, ...text, form: 'text' } : { ...blank, form: 'binary' };
}
