import { AppError } from '../../../../schemas/errors.ts';
import { giveWay, isSliceOver, slicesOf } from '../../../base/system/pace.ts';
import type { GitProcess, Processes, Source } from './processes.ts';
import { nextChunk, readUntil, QueryPool } from './query-pool.ts';

export interface ObjectInfo {
  id: string;
  type: string;
  size: number;
}

/** Takes an object's content piece by piece. */
export interface Parser<Result> {
  push(chunk: Buffer): void;
  finish(): Result;
}

export const isObjectId = (text: string): boolean => /^(?:[\da-f]{40}|[\da-f]{64})$/.test(text);

/** Ids in one request, so that a long list does not keep a shared git process from other callers. */
const BATCH = 2000;

/** Reads objects by id through `git cat-file --batch-command`, which finds new packs by itself. */
export class Objects {
  readonly #pool: QueryPool;

  constructor(processes: Processes) {
    this.#pool = new QueryPool(processes, ['cat-file', '--batch-command', '--buffer']);
  }

  /** With `^{commit}`, of the commit that each id leads to through tags. */
  info(source: Source, ids: string[], suffix: '' | '^{commit}' = ''): Promise<(ObjectInfo | undefined)[]> {
    return this.#inBatches(
      source,
      ids,
      (id) => `info ${id}${suffix}\n`,
      async (git, batch) => {
        const lines: string[] = [];
        for (let rest = ''; lines.length < batch.length; rest = lines.pop()!)
          lines.push(...(rest + (await nextChunk(git)).toString('latin1')).split('\n'));
        return lines.map(toInfo);
      },
    );
  }

  /** The first `limit` bytes of each. */
  contents(source: Source, ids: string[], limit: number): Promise<Buffer[]> {
    return this.parse(source, ids, () => {
      const parts: Buffer[] = [];
      let room = limit;
      return {
        push(chunk) {
          if (room > 0) parts.push(chunk.subarray(0, room));
          room -= chunk.length;
        },
        finish: () => (parts.length === 1 ? parts[0]! : Buffer.concat(parts)),
      };
    });
  }

  parse<Result>(
    source: Source,
    ids: string[],
    parserFor: (info: ObjectInfo) => Parser<Result>,
  ): Promise<Result[]> {
    async function readOne(git: GitProcess, id: string): Promise<Result> {
      const info = toInfo(await readUntil(git, '\n'));
      if (!info) throw new Error(`object ${id} is missing from ${source.gitDir}`);
      const parser = parserFor(info);
      // A line feed follows the content.
      for (let left = info.size + 1; left > 0;) {
        const chunk = await nextChunk(git);
        parser.push(chunk.subarray(0, left - 1));
        git.output.unread(chunk.subarray(left));
        left -= chunk.length;
        if (isSliceOver()) await giveWay();
      }
      return parser.finish();
    }
    return this.#inBatches(
      source,
      ids,
      (id) => `contents ${id}\n`,
      async (git, batch) => {
        const results: Result[] = [];
        for (const id of batch) results.push(await readOne(git, id));
        return results;
      },
    );
  }

  async #inBatches<Answer>(
    source: Source,
    ids: string[],
    question: (id: string) => string,
    read: (git: GitProcess, batch: string[]) => Promise<Answer[]>,
  ): Promise<Answer[]> {
    const answers: Answer[] = [];
    for (const batch of slicesOf(ids, BATCH)) {
      if (!batch.every(isObjectId)) throw new AppError('not_found', 'that is not the id of a Git object');
      // With `--buffer` git answers at `flush`, in a few large writes instead of one for each object.
      const questions = `${batch.map(question).join('')}flush\n`;
      answers.push(...(await this.#pool.ask(source, questions, (git) => read(git, batch))));
    }
    return answers;
  }
}

/** `id type size`, or `name missing`. */
function toInfo(line: string): ObjectInfo | undefined {
  const [id = '', type = '', size] = line.split(' ');
  return size === undefined ? undefined : { id, type, size: Number(size) };
}
