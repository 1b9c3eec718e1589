import { AppError } from '../../../../schemas/errors.ts';
import { foldName } from '../../../../schemas/paths.ts';
import { MiB } from '../../../../schemas/units.ts';
import { forEachPaced, mapPaced, sortPaced } from '../../../base/system/pace.ts';
import {
  type Bytes,
  countPath,
  type History,
  MOST_FILES,
  type RawEntry,
} from '../../../vcs/contract/history.ts';
import { ListCache } from '../text/result-cache.ts';
import { hasContent } from './entries.ts';
import type { Histories, Revision } from './histories.ts';
import { byName } from './names.ts';

/** Smaller folders are not cached: they are quick to read, and then show a large file as soon as it is uploaded. */
const LARGE_FOLDER = 2000;

type SoughtPath = [path: Bytes, folded: string];

/** Visits everything below a folder except folders, or throws if that is too much. */
export async function forEachFile(
  { history, id }: { history: History; id: string },
  folder: Bytes,
  visit: (entry: RawEntry) => unknown,
): Promise<void> {
  let count = 0;
  for await (const batch of history.walk(id, folder)) {
    for (const { path } of batch) count += countPath(path);
    if (count > MOST_FILES)
      throw new AppError(
        'limit_exceeded',
        `this revision has over ${MOST_FILES} files, which is too many to list`,
      );
    await forEachPaced(batch, visit);
  }
}

/** The names in a revision. They are asked for again for each page, and for each letter that is typed. */
export class Listings {
  readonly #histories: Histories;
  readonly #folders = new ListCache<RawEntry>(32 * MiB, ({ path }) => 200 + path.length);
  readonly #paths = new ListCache<SoughtPath>(64 * MiB, ([path]) => 150 + 2 * path.length);

  constructor(histories: Histories) {
    this.#histories = histories;
  }

  /** Folders first, then by name. */
  async folder({ repo, history, id }: Revision, path: Bytes): Promise<readonly RawEntry[]> {
    const key = `${repo.id} ${repo.generation} ${id} ${path}`;
    const entries = await this.#folders.get(key, async () => {
      const named = await mapPaced(await history.list(id, path), (entry) => ({
        entry,
        rank: Number(hasContent(entry)),
        name: this.#histories.showPath(entry.path),
      }));
      const sorted = await sortPaced(named, (a, b) => a.rank - b.rank || byName.compare(a.name, b.name));
      return mapPaced(sorted, ({ entry }) => entry);
    });
    if (entries.length < LARGE_FOLDER) this.#folders.forget(key);
    return entries;
  }

  allPaths(at: Revision): Promise<readonly SoughtPath[]> {
    return this.#paths.get(`${at.repo.id} ${at.id}`, async () => {
      const all: SoughtPath[] = [];
      await forEachFile(at, '', ({ path }) => all.push([path, foldName(this.#histories.showPath(path))]));
      return all;
    });
  }
}
