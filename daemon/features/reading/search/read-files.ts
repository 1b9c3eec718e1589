import { leafOf } from '../../../../schemas/paths.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { FileInput } from '../../../../workers/search/tasks.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import type { RawEntry } from '../../../vcs/contract/history.ts';
import { hasContent } from '../browse/entries.ts';
import type { Pass } from './pass.ts';

const LARGEST_FILE = 16 * MiB;
const BATCH_BYTES = 4 * MiB;
const BATCH_FILES = 500;

const identityOf = ({ path, contentId }: RawEntry): string => `${contentId}\0${path}`;

function limitFor(shownPath: string, settings: Settings): number {
  const name = leafOf(shownPath).toLowerCase();
  const isNamed =
    settings['index.filenames'].some((each) => each.toLowerCase() === name) ||
    settings['index.extensions'].some((each) => name.endsWith(each.toLowerCase().replace(/^\.?/, '.')));
  return isNamed ? LARGEST_FILE : Math.min(settings.search_max_file_size, LARGEST_FILE);
}

/** Names each file of a revision to the index, and reads those that it lacks. */
export async function readFiles(pass: Pass, rev: string): Promise<void> {
  let done = 0;
  for await (const batch of pass.history.walk(rev, '')) {
    const entries = batch.filter(hasContent);
    const missing = await pass.update('missing', entries.map(identityOf));
    const wanted = missing.map((at) => entries[at]!);
    for (let start = 0; start < wanted.length; start += BATCH_FILES)
      await addFiles(pass, wanted.slice(start, start + BATCH_FILES));
    pass.report('files', (done += entries.length));
  }
}

async function addFiles(pass: Pass, entries: RawEntry[]): Promise<void> {
  const { history, histories, settings } = pass;
  const sizes = await history.sizes(entries.map(({ contentId }) => contentId));
  let [batch, bytes]: [{ entry: RawEntry; file: FileInput; size: number }[], number] = [[], 0];
  for (const [at, entry] of entries.entries()) {
    const { path, shownPath } = histories.describePath(entry.path);
    const size = sizes[at]! <= limitFor(shownPath, settings) ? sizes[at]! : 0;
    batch.push({ entry, size, file: { identity: identityOf(entry), path, shownPath, content: null } });
    bytes += size;
    if (isSliceOver()) await giveWay();
    if (bytes < BATCH_BYTES && at < entries.length - 1) continue;
    const wanted = batch.filter((each) => each.size > 0);
    const contents = await history.contents(wanted.map((each) => each.entry.contentId));
    // A copy, since a view would take the whole of its buffer to the thread.
    for (const [index, content] of contents.entries())
      wanted[index]!.file.content = content && new Uint8Array(content);
    await pass.update('addFiles', {
      files: batch.map(({ file }) => file),
      encodings: settings.default_encoding,
    });
    [batch, bytes] = [[], 0];
  }
}
