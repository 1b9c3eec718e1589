import { AppError } from '../../../../schemas/errors.ts';
import { KeyedLimiter, Limiter } from '../../../base/system/limiter.ts';
import { ProcessPool } from '../../../base/system/process-pool.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import type { GitProcess, Processes, Source } from './processes.ts';

const MOST_BUSY = 8;
const MOST_BUSY_FOR_ONE = 3;
const MOST_IDLE = 12;
const IDLE_MS = 30_000;
/** git keeps what it has parsed, and holds packs open that a repack has deleted. */
const LIFETIME_MS = 300_000;

interface Warm {
  key: string;
  process: GitProcess;
  started: number;
}

/** Processes of one command that answer question after question. */
export class QueryPool {
  readonly #processes: Processes;
  readonly #args: string[];
  readonly #busy = new Limiter(MOST_BUSY);
  readonly #turns = new KeyedLimiter<string>(MOST_BUSY_FOR_ONE);
  readonly #pool = new ProcessPool<Warm>({ mostIdle: MOST_IDLE, idleMs: IDLE_MS });

  constructor(processes: Processes, args: string[]) {
    this.#processes = processes;
    this.#args = args;
  }

  /** `read` takes the whole answer, and may be called again if a process has died. */
  async ask<Result>(
    source: Source,
    question: string,
    read: (git: GitProcess) => Promise<Result>,
  ): Promise<Result> {
    const key = [source.gitDir, source.identity, source.alternate].join('\0');
    const exchange = async (warm: Warm): Promise<Result> => {
      const git = warm.process;
      try {
        git.send(question);
        const result = await git.inTime(() => read(git));
        if (Date.now() - warm.started > LIFETIME_MS) this.#pool.retire(warm);
        else this.#pool.park(warm);
        return result;
      } catch (error) {
        this.#pool.retire(warm);
        throw error;
      }
    };
    const answer = async (): Promise<Result> => {
      const idle = this.#pool.takeIdle((warm) => warm.key === key);
      try {
        if (idle) return await exchange(idle);
      } catch (error) {
        if (error instanceof AppError) throw error;
      }
      const process = this.#processes.start(source, { args: this.#args });
      return exchange(this.#pool.add({ key, process, started: Date.now() }));
    };
    return this.#turns.run(key, () => this.#busy.run(answer));
  }
}

export async function nextChunk(git: GitProcess): Promise<Buffer> {
  const chunk = await git.output.read();
  if (!chunk) throw await git.failure();
  return chunk;
}

/** The output up to the next `end`, which is dropped. */
export async function readUntil(git: GitProcess, end: '\n' | '\0'): Promise<Bytes> {
  for (let text = ''; ;) {
    const chunk = await nextChunk(git);
    const length = chunk.indexOf(end.charCodeAt(0));
    text += chunk.toString('latin1', 0, length < 0 ? chunk.length : length);
    if (length < 0) continue;
    git.output.unread(chunk.subarray(length + 1));
    return text;
  }
}
