import { AppError } from '../../../../schemas/errors.ts';
import { leafOf } from '../../../../schemas/paths.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { FileInput } from '../../../../workers/search/tasks.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import type { History, RawEntry } from '../../../vcs/contract/history.ts';
import { hasContent } from '../browse/entries.ts';
import type { Pass } from './pass.ts';

const LARGEST_FILE = 16 * MiB;
const BATCH_BYTES = 4 * MiB;
const BATCH_FILES = 500;
/** Leaves one of a repository's warm processes to page views. */
const READERS = 2;

const identityOf = ({ path, contentId }: RawEntry): string => `${contentId}\0${path}`;

function limitFor(shownPath: string, settings: Settings): number {
  const name = leafOf(shownPath).toLowerCase();
  const isNamed =
    settings['index.filenames'].some((each) => each.toLowerCase() === name) ||
    settings['index.extensions'].some((each) => name.endsWith(each.toLowerCase().replace(/^\.?/, '.')));
  return isNamed ? LARGEST_FILE : Math.min(settings.search_max_file_size, LARGEST_FILE);
}

/** Null for content that Mercurial has censored. */
async function readContent(history: History, { contentId }: RawEntry): Promise<Uint8Array | null> {
  const chunks = [];
  try {
    for await (const chunk of history.read(contentId)) chunks.push(chunk);
  } catch (error) {
    if (error instanceof AppError && error.code === 'not_found') return null;
    throw error;
  }
  // A copy, since a view would take the whole of its buffer to the thread.
  return new Uint8Array(Buffer.concat(chunks));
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
  const readers = new Limiter(READERS);
  let [reading, bytes]: [Promise<FileInput>[], number] = [[], 0];
  for (const [at, entry] of entries.entries()) {
    const { path, shownPath } = histories.describePath(entry.path);
    const size = sizes[at]! <= limitFor(shownPath, settings) ? sizes[at]! : 0;
    const names = { identity: identityOf(entry), path, shownPath };
    reading.push(
      readers.run(async () => ({ ...names, content: size ? await readContent(history, entry) : null })),
    );
    bytes += size;
    if (isSliceOver()) await giveWay();
    if (bytes < BATCH_BYTES && at < entries.length - 1) continue;
    await pass.update('addFiles', {
      files: await Promise.all(reading),
      encodings: settings.default_encoding,
    });
    [reading, bytes] = [[], 0];
  }
}
