import { buffer } from 'node:stream/consumers';
import type { FileContent } from '../../../../schemas/methods/files.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { History, RawEntry } from '../../../vcs/contract/history.ts';
import { isImageName } from '../text/file-kinds.ts';
import type { Content, TextService } from '../text/text-service.ts';
import type { Histories, Revision } from './histories.ts';

/** A browser chokes on more, even if asked. */
export const MOST_SHOWN_BYTES = 4 * MiB;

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
  for await (const chunk of history.read(contentId)) return chunk.includes(0);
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
  const text = await parts.text.highlight(contentOf(parts, at, entry));
  return text ? { ...blank, ...text, form: 'text' } : { ...blank, form: 'binary' };
}
