import { AppError } from '../../../../schemas/errors.ts';
import type { RefChange } from '../../../../schemas/history.ts';
import { KeyedLimiter } from '../../../base/system/limiter.ts';
import { explainError } from '../../../base/system/log.ts';
import type { BackendParts } from '../../../vcs/contract/backend.ts';
import type { Push } from '../../../vcs/contract/push.ts';
import { failureToError } from '../process/failure.ts';
import type { HgPool } from '../process/pool.ts';
import { ProcessEnded } from '../process/process.ts';
import type { CommitQuestion, WriteTask } from '../process/tasks.ts';
import { PLAIN_MEDIA } from '../protocol/replies.ts';
import { Judge } from './judge.ts';

export interface Write {
  push: Push;
  repoId: number;
  task: WriteTask;
  revisions: number;
  /** What Mercurial is expected to need. */
  memory: number;
  /** Shows a line to the user at once, where the protocol can. */
  tell: (line: string) => void;
}

export interface WriteResult {
  mediaType: string;
  /** Mercurial's answer. */
  reply: Buffer;
  /** Lines for the user beside it. */
  output: string;
  error?: AppError;
}

/** Filled in as the process reports, so that it is right even if the process dies. */
interface Progress {
  mediaType: string;
  reply: Buffer[];
  output: string;
  /** Set by the first commit. */
  changes?: RefChange[];
  hookEnv: Record<string, string>;
  judge: Judge;
}

/** Has Mercurial apply pushes, one at a time for each repository, and ends them. */
export class Writer {
  readonly #parts: BackendParts;
  readonly #pool: HgPool;
  /** Waiting here, and not on Mercurial's lock, costs no process. */
  readonly #turns = new KeyedLimiter<number>(1);

  constructor(parts: BackendParts, pool: HgPool) {
    this.#parts = parts;
    this.#pool = pool;
  }

  /** Never rejects. */
  async apply(write: Write): Promise<WriteResult> {
    const { push, repoId } = write;
    const judge = new Judge(push);
    const progress: Progress = { mediaType: PLAIN_MEDIA, reply: [], output: '', hookEnv: {}, judge };
    let error: AppError | undefined;
    try {
      // Ending the push within the turn keeps the events in the order of the commits.
      error = await this.#inTurn(repoId, push, () => this.#runAndFinish(write, progress));
    } catch (cause) {
      error = await push.fail(cause);
    }
    const { mediaType, reply, changes, hookEnv } = progress;
    let output = judge.takeOutput() + progress.output;
    // After the turn, so that a slow hook holds up no other push.
    if (changes) await judge.runHooksAfter({ changes, env: hookEnv });
    output += judge.takeOutput();
    return { mediaType, reply: Buffer.concat(reply), output, error };
  }

  async #inTurn<Result>(repoId: number, push: Push, work: () => Promise<Result>): Promise<Result> {
    if (!this.#turns.isIdle(repoId)) push.report('queued');
    return this.#turns.run(repoId, work, push.signal);
  }

  /** Throws if the push is still to be ended. Returns an error that came too late to stop it. */
  async #runAndFinish(write: Write, progress: Progress): Promise<AppError | undefined> {
    let lateError: unknown;
    try {
      await this.#run(write, progress);
    } catch (error) {
      if (error instanceof ProcessEnded) await this.#recover(write);
      if (!progress.changes) throw error;
      lateError = error;
    }
    const refused = progress.changes ? [] : refusedKey(write.task, progress);
    try {
      const lines = await write.push.finish({
        changes: progress.changes ?? [],
        refused,
        objects: write.revisions,
      });
      progress.output += lines.map((line) => `${line}\n`).join('');
    } catch (error) {
      lateError ??= error;
    }
    if (lateError === undefined) return undefined;
    const { code, message } = explainError(lateError, this.#parts.log);
    return new AppError(code, `the push is stored, but a later step failed: ${message}`);
  }

  async #run({ push, task, memory, tell }: Write, progress: Progress): Promise<void> {
    await push.reserveMemory(memory, tell);
    await push.recordIntent();
    push.signal.throwIfAborted();
    push.report('applying');
    // Cancelling waits for this question: stopping the process could cut the commit in two.
    const objectTo = (question: CommitQuestion): Promise<AppError | undefined> =>
      progress.judge.answer(question).then(
        () => undefined,
        (error: unknown) => explainError(error, this.#parts.log),
      );
    for await (const report of this.#pool.run('push', task, { objectTo })) {
      if (report.kind === 'reply') progress.mediaType = report.mediaType;
      else if (report.kind === 'data') progress.reply.push(report.bytes);
      else if (report.kind === 'committed') {
        progress.changes = (progress.changes ?? []).concat(report.changes);
        Object.assign(progress.hookEnv, report.env);
      } else if (report.failure) {
        progress.output = report.failure.output;
        throw failureToError(report.failure, push.limits);
      } else if (typeof report.value === 'string') progress.output = report.value;
    }
  }

  async #recover({ repoId, task }: Write): Promise<void> {
    try {
      await this.#pool.call('recover', task.path);
    } catch (error) {
      this.#parts.log.error({ error, repoId }, 'could not roll back a Mercurial push');
    }
  }
}

/** `pushkey` answers 0 when a hook refuses, or the old value is not what the client thought. */
function refusedKey({ call }: WriteTask, { reply }: Progress): { name: string; reason: string }[] {
  const [result, ...printed] = Buffer.concat(reply).toString().split('\n');
  if (call.command !== 'pushkey' || result !== '0') return [];
  const name = Buffer.from(new Map(call.args).get('key') ?? '', 'latin1').toString();
  return [
    { name, reason: printed.join(' ').trim() || 'it has another value by now, or the new one is unknown' },
  ];
}
