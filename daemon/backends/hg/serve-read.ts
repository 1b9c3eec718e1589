import { hash } from 'node:crypto';
import { explainError } from '../../base/system/log.ts';
import { settlesWithin } from '../../base/system/settles-within.ts';
import type { BackendParts, RepoRequest } from '../../vcs/contract/backend.ts';
import { callerOf } from '../../vcs/contract/push.ts';
import type { EndPullStep } from '../../vcs/contract/rules.ts';
import { watchReply } from '../../vcs/contract/watch-reply.ts';
import { PATIENCE_MS } from '../../vcs/downloads/clone-cache.ts';
import { type Download, KEEP_ALIVE_MS, type Lane } from '../../vcs/downloads/downloads.ts';
import { failureToError } from './process/failure.ts';
import type { HgPool, RunOptions } from './process/pool.ts';
import type { Ending, Report, WireTask } from './process/tasks.ts';
import { type Answer, PLAIN_MEDIA } from './protocol/replies.ts';
import { waitingBundle } from './protocol/waiting-bundle.ts';

type Reply = AsyncGenerator<Buffer, boolean>;

const optionsFor = (repoRequest: RepoRequest): RunOptions => ({
  caller: callerOf(repoRequest.pusher),
  signal: repoRequest.signal,
  beforeStart: () => repoRequest.confirmPlace(),
});

/** Answers commands that change nothing. */
export class Reads {
  readonly #parts: BackendParts;
  readonly #pool: HgPool;
  readonly #lane: Lane;

  constructor(parts: BackendParts, pool: HgPool) {
    this.#parts = parts;
    this.#pool = pool;
    this.#lane = parts.downloads.lane(parts.settings.hg_max_downloads, 'hg_max_downloads');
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

  /** `tell` shows a line to the user, for a transport that has a way beside the reply. */
  async download(
    task: WireTask,
    repoRequest: RepoRequest,
    end: EndPullStep,
    tell: ((line: string) => Promise<void>) | undefined,
  ): Promise<Answer> {
    const args = new Map(task.call.args);
    // A client that has some changesets in common with us names them.
    const isClone = !/[^0 ]/.test(args.get('common') ?? '');
    const download: Download = {
      caller: callerOf(repoRequest.pusher),
      signal: repoRequest.signal,
      size: isClone ? { repoPath: task.path } : 'small',
    };
    // `isCompressedHere`: the client has got the start of a `waitingBundle`, so Mercurial must send plain bytes.
    let [isQueued, isCompressedHere, isSound] = [false, false, true];
    const [lane, run] = [this.#lane, this.#run.bind(this)];
    async function* make(signal: AbortSignal): Reply {
      isQueued = true;
      isSound = yield* lane.serve({ ...download, signal }, (own) => {
        isQueued = false;
        const call = { ...task.call, isUncompressed: task.call.isUncompressed || isCompressedHere };
        return run({ ...task, call }, { ...optionsFor(repoRequest), signal: own });
      });
      // Plain bytes must not be cached for clients that asked for compression.
      return isSound && !isCompressedHere;
    }
    let mediaType = PLAIN_MEDIA;
    const made = isClone ? this.#share(task, repoRequest, make) : make(repoRequest.signal);
    async function* withoutMediaType(): Reply {
      let isFirst = true;
      for await (const chunk of made) {
        const start = isFirst ? chunk.indexOf('\n') + 1 : 0;
        if (isFirst) mediaType = chunk.toString('latin1', 0, start - 1);
        isFirst = false;
        if (start < chunk.length) yield chunk.subarray(start);
      }
      return isSound;
    }
    const reply = withoutMediaType();

    const first = reply.next();
    try {
      // One that waits for an equal clone cannot be told so, since it will get that one's bytes as they are.
      while (!(await settlesWithin(first, KEEP_ALIVE_MS))) {
        if (!isQueued) continue;
        isCompressedHere =
          !tell && task.call.command === 'getbundle' && /HG2/.test(args.get('bundlecaps') ?? '');
        if (isCompressedHere)
          return { mediaType: PLAIN_MEDIA, body: watchReply(this.#afterNotice(first, reply), end) };
        await tell?.(`${this.#lane.notice}\n`);
        break;
      }
      await first;
      return { mediaType, body: watchReply(this.#resume(first, reply), end) };
    } catch (error) {
      await reply.return(false);
      await end(false);
      throw error;
    }
  }

  /** Equal clones share one run. A streaming clone only copies files, which is no slower. */
  async *#share(task: WireTask, repoRequest: RepoRequest, make: (signal: AbortSignal) => Reply): Reply {
    const [{ clones }, { signal, repo }] = [this.#parts.downloads, repoRequest];
    const { clientUrl: _, ...asked } = task.call;
    const mayShare =
      asked.command === 'getbundle' &&
      !asked.args.some(([name]) => name === 'stream') &&
      !task.hooks.entries.some(([name]) => /^(pre)?outgoing/.test(name));
    const state =
      clones && mayShare && (await this.#pool.call('cloneState', task.path, optionsFor(repoRequest)));
    if (!state) return yield* make(signal);
    return yield* clones.serve(
      hash('sha256', JSON.stringify([repo.id, state, asked])),
      signal,
      PATIENCE_MS.inSilence,
      make,
    );
  }

  /** The first line is the media type. Returns whether Mercurial wrote no failure into the stream. */
  async *#run(task: WireTask, options: RunOptions): Reply {
    let isSound = true;
    const onFailureInStream = (): void => void (isSound = false);
    for await (const report of this.#pool.run(
      'download',
      { kind: 'read', ...task },
      { ...options, onFailureInStream },
    )) {
      this.#throwIfFailed(report);
      if (report.kind === 'reply') yield Buffer.from(`${report.mediaType}\n`);
      if (report.kind === 'data') yield report.bytes;
    }
    return isSound;
  }

  /** A failure that Mercurial could not write into the stream can only cut the connection. */
  async *#resume(first: ReturnType<Reply['next']>, rest: Reply): Reply {
    try {
      const next = await first;
      if (next.done) return next.value;
      yield next.value;
      return yield* rest;
    } catch (error) {
      throw explainError(error, this.#parts.log);
    } finally {
      await rest.return(false);
    }
  }

  async *#afterNotice(first: ReturnType<Reply['next']>, rest: Reply): Reply {
    const reply = this.#resume(first, rest);
    let isSound = false;
    async function* bundle(): AsyncGenerator<Buffer> {
      isSound = yield* reply;
    }
    try {
      yield* waitingBundle(
        this.#lane.notice,
        bundle(),
        (error) => explainError(error, this.#parts.log).message,
      );
      return isSound;
    } finally {
      await reply.return(false).catch(() => {});
    }
  }

  #throwIfFailed(report: Report | Ending): void {
    if (report.kind === 'end' && report.failure) throw failureToError(report.failure, this.#parts.settings);
  }
}
