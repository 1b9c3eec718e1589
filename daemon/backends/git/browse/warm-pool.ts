import { AppError } from '../../../../schemas/errors.ts';
import { Limiter } from '../../../base/system/limiter.ts';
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
  git: GitProcess;
  started: number;
  timer?: NodeJS.Timeout;
}

/** Processes of one command that answer question after question. */
export class WarmPool {
  readonly #processes: Processes;
  readonly #args: string[];
  readonly #busy = new Limiter(MOST_BUSY);
  readonly #turns = new Map<string, { limiter: Limiter; callers: number }>();
  /** Longest idle first. */
  readonly #idle = new Set<Warm>();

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
    const turns = this.#turns.get(key) ?? { limiter: new Limiter(MOST_BUSY_FOR_ONE), callers: 0 };
    this.#turns.set(key, turns);
    turns.callers++;
    const exchange = async (warm: Warm): Promise<Result> => {
      try {
        warm.git.send(question);
        const result = await warm.git.inTime(() => read(warm.git));
        this.#rest(warm);
        return result;
      } catch (error) {
        warm.git.stop();
        throw error;
      }
    };
    const answer = async (): Promise<Result> => {
      const idle = [...this.#idle].findLast((warm) => warm.key === key);
      try {
        if (idle) return await exchange(this.#wake(idle));
      } catch (error) {
        if (error instanceof AppError) throw error;
      }
      return exchange({ key, git: this.#processes.start(source, { args: this.#args }), started: Date.now() });
    };
    try {
      return await turns.limiter.run(() => this.#busy.run(answer));
    } finally {
      if (--turns.callers === 0) this.#turns.delete(key);
    }
  }

  #rest(warm: Warm): void {
    if (Date.now() - warm.started > LIFETIME_MS) return warm.git.stop();
    warm.timer = setTimeout(() => this.#wake(warm).git.stop(), IDLE_MS).unref();
    this.#idle.add(warm);
    const [oldest] = this.#idle;
    if (oldest && this.#idle.size > MOST_IDLE) this.#wake(oldest).git.stop();
  }

  #wake(warm: Warm): Warm {
    clearTimeout(warm.timer);
    this.#idle.delete(warm);
    return warm;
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
