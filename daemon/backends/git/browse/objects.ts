import { AppError } from '../../../../schemas/errors.ts';
import type { GitProcess, Processes, Source } from './processes.ts';
import { nextChunk, readUntil, QueryPool } from './query-pool.ts';

export interface ObjectInfo {
  id: string;
  type: string;
  size: number;
}

export const isObjectId = (text: string): boolean => /^(?:[\da-f]{40}|[\da-f]{64})$/.test(text);

/** Ids in one request, so that a long list does not keep a shared git process from other callers. */
const BATCH = 2000;

/** Reads objects by id through `git cat-file --batch-command`, which finds new packs by itself. */
export class Objects {
  readonly #pool: QueryPool;

  constructor(processes: Processes) {
    this.#pool = new QueryPool(processes, ['cat-file', '--batch-command']);
  }

  /** With `^{commit}`, of the commit that each id leads to through tags. */
  info(source: Source, ids: string[], suffix: '' | '^{commit}' = ''): Promise<(ObjectInfo | undefined)[]> {
    return this.#each(source, ids, (id) => `info ${id}${suffix}\n`, readInfo);
  }

  /** The first `limit` bytes of each. */
  contents(source: Source, ids: string[], limit: number): Promise<Buffer[]> {
    return this.#each(
      source,
      ids,
      (id) => `contents ${id}\n`,
      async (git, id) => {
        const info = await readInfo(git);
        if (!info) throw new Error(`object ${id} is missing from ${source.gitDir}`);
        const content = await git.output.take(Math.min(info.size, limit));
        // The rest, and a line feed.
        for (let left = info.size - content.length + 1; left > 0;) {
          const chunk = await nextChunk(git);
          git.output.unread(chunk.subarray(left));
          left -= chunk.length;
        }
        return content;
      },
    );
  }

  async #each<Answer>(
    source: Source,
    ids: string[],
    question: (id: string) => string,
    read: (git: GitProcess, id: string) => Promise<Answer>,
  ): Promise<Answer[]> {
    if (!ids.every(isObjectId)) throw new AppError('not_found', 'that is not the id of a Git object');
    const answers: Answer[] = [];
    for (let start = 0; start < ids.length; start += BATCH) {
      const batch = ids.slice(start, start + BATCH);
      await this.#pool.ask(source, batch.map(question).join(''), async (git) => {
        for (const [index, id] of batch.entries()) answers[start + index] = await read(git, id);
      });
    }
    return answers;
  }
}

/** `id type size`, or `name missing`. */
async function readInfo(git: GitProcess): Promise<ObjectInfo | undefined> {
  const [id = '', type = '', size] = (await readUntil(git, '\n')).split(' ');
  return size === undefined ? undefined : { id, type, size: Number(size) };
}
