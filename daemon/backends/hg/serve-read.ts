import { explainError } from '../../base/system/log.ts';
import type { BackendParts, RepoRequest } from '../../vcs/contract/backend.ts';
import type { EndPullStep } from '../../vcs/contract/rules.ts';
import { watchReply } from '../../vcs/contract/watch-reply.ts';
import { failureToError } from './process/failure.ts';
import type { HgPool, RunOptions } from './process/pool.ts';
import type { Ending, Report, WireTask } from './process/tasks.ts';
import { type Answer, PLAIN_MEDIA } from './protocol/replies.ts';

type Reports = AsyncIterable<Report | Ending>;

const optionsFor = (repoRequest: RepoRequest): RunOptions => ({
  signal: repoRequest.signal,
  beforeStart: () => repoRequest.confirmPlace(),
});

/** Answers commands that change nothing. */
export class Reads {
  readonly #parts: BackendParts;
  readonly #pool: HgPool;

  constructor(parts: BackendParts, pool: HgPool) {
    this.#parts = parts;
    this.#pool = pool;
  }

  /** Collects the reply, so that a slow client holds no process. */
  async query(task: WireTask, repoRequest: RepoRequest): Promise<Answer> {
    let mediaType = PLAIN_MEDIA;
    const chunks: Buffer[] = [];
    for await (const report of this.#pool.run('query', { kind: 'read', ...task }, optionsFor(repoRequest))) {
      this.#throwIfFailed(report);
      if (report.kind === 'reply') mediaType = report.mediaType;
      if (report.kind === 'data') chunks.push(report.bytes);
    }
    return { mediaType, body: Buffer.concat(chunks) };
  }

  async download(task: WireTask, repoRequest: RepoRequest, end: EndPullStep): Promise<Answer> {
    let isSound = true;
    const onFailureInStream = (): void => void (isSound = false);
    const reports = this.#pool.run(
      'download',
      { kind: 'read', ...task },
      { ...optionsFor(repoRequest), onFailureInStream },
    );
    try {
      for (let next = await reports.next(); !next.done; next = await reports.next()) {
        this.#throwIfFailed(next.value);
        if (next.value.kind !== 'reply') continue;
        const stream = this.#stream(reports, () => isSound);
        return { mediaType: next.value.mediaType, body: watchReply(stream, end) };
      }
      throw new Error(`Mercurial did not answer ${task.call.command}`);
    } catch (error) {
      await end(false);
      throw error;
    }
  }

  /** A failure that Mercurial could not write into the stream can only cut the connection. */
  async *#stream(reports: Reports, isSound: () => boolean): AsyncGenerator<Buffer, boolean> {
    try {
      for await (const report of reports) {
        this.#throwIfFailed(report);
        if (report.kind === 'data') yield report.bytes;
      }
      return isSound();
    } catch (error) {
      throw explainError(error, this.#parts.log);
    }
  }

  #throwIfFailed(report: Report | Ending): void {
    if (report.kind === 'end' && report.failure) throw failureToError(report.failure, this.#parts.settings);
  }
}
