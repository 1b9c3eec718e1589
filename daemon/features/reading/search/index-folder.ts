import { hash } from 'node:crypto';
import { readdir, readFile, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Summary } from '../../../../workers/search/tasks.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';

/** Raise it with any change to what workers/search writes. Other versions are removed and built anew. */
const VERSION = 'v2';

/** Without asking its system, which would start a process for each new repository. */
export const isKnownEmpty = ({ generation, cachedTip }: RepoRecord): boolean =>
  cachedTip.generation === generation && cachedTip.tip === null;

/** `search/` in the data folder: a folder for each repository. All of it can be made again. */
export class IndexFolder {
  /** Names the settings that decide what the index holds. */
  readonly recipe: string;
  readonly #path: string;

  constructor(dataDir: string, settings: Settings) {
    this.#path = join(dataDir, 'search', VERSION);
    const { search_max_file_size: size, default_encoding: encodings } = settings;
    const deciding = [size, encodings, settings['index.extensions'], settings['index.filenames']];
    this.recipe = hash('sha1', JSON.stringify(deciding)).slice(0, 12);
  }

  /** A store that was restored from a backup may give an id out again, so the id alone will not do. */
  pathOf({ id, createdAt }: RepoRecord): string {
    return join(this.#path, `${id}-${createdAt}`);
  }

  /** An index is up to date if it has this stamp, so no record of pending work is needed. */
  stampOf({ generation, changedAt, landingRev }: RepoRecord): string {
    return [generation, changedAt, this.recipe, landingRev].join(' ');
  }

  /** Undefined if there is no index, or it cannot be read. */
  async summaryOf(repo: RepoRecord): Promise<Summary | undefined> {
    try {
      const text = await readFile(join(this.pathOf(repo), 'manifest.json'), 'utf8');
      return (JSON.parse(text) as { summary?: Summary }).summary;
    } catch {
      return undefined;
    }
  }

  remove(repo: RepoRecord): Promise<void> {
    return rm(this.pathOf(repo), { recursive: true, force: true });
  }

  /** Removes other versions, and the indexes of repositories that `find` does not know. */
  async removeStrays(find: (id: number) => RepoRecord | undefined): Promise<void> {
    const others = (await pathsIn(dirname(this.#path))).filter((path) => path !== this.#path);
    const strays = (await pathsIn(this.#path)).filter((path) => {
      const repo = find(Number(/(\d+)-\d+$/.exec(path)?.[1] ?? 0));
      return !repo || this.pathOf(repo) !== path;
    });
    for (const path of [...others, ...strays]) await rm(path, { recursive: true, force: true });
  }
}

async function pathsIn(folder: string): Promise<string[]> {
  try {
    return (await readdir(folder)).map((name) => join(folder, name));
  } catch (error) {
    if (systemErrorCode(error) === 'ENOENT') return [];
    throw error;
  }
}
