import { explainError } from '../system/log.ts';
import type { BackendParts, Visit } from '../vcs/backend.ts';
import type { EndPullStep } from '../vcs/rules.ts';
import { watchReply } from '../vcs/watch-reply.ts';
import { failureToError } from './failure.ts';
import type { ProcessPool, RunOptions } from './pool.ts';
import { type Answer, PLAIN_MEDIA } from './replies.ts';
import type { Ending, Report, WireTask } from './tasks.ts';

type Reports = AsyncIterable<Report | Ending>;

const optionsFor = (visit: Visit): RunOptions => ({
  signal: visit.signal,
  beforeStart: () => visit.confirmPlace(),
});

/** Answers commands that change nothing. */
export class Reads {
  readonly #parts: BackendParts;
  readonly #pool: ProcessPool;

  constructor(parts: BackendParts, pool: ProcessPool) {
    this.#parts = parts;
    this.#pool = pool;
  }

  /** Collects the reply, so that a slow client holds no process. */
  async query(task: WireTask, visit: Visit): Promise<Answer> {
    let mediaType = PLAIN_MEDIA;
    const chunks: Buffer[] = [];
    for await (const report of this.#pool.run('query', { kind: 'read', ...task }, optionsFor(visit))) {
      this.#throwIfFailed(report);
      if (report.kind === 'reply') mediaType = report.mediaType;
      if (report.kind === 'data') chunks.push(report.bytes);
    }
    return { mediaType, body: Buffer.concat(chunks) };
  }

  async download(task: WireTask, visit: Visit, end: EndPullStep): Promise<Answer> {
    let isSound = true;
    const onFailureInStream = (): void => void (isSound = false);
    const reports = this.#pool.run(
      'download',
      { kind: 'read', ...task },
      { ...optionsFor(visit), onFailureInStream },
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
