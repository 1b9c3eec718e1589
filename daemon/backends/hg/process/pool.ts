import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { Budget } from '../../../base/system/budget.ts';
import { explainError } from '../../../base/system/log.ts';
import { ProcessPool } from '../../../base/system/process-pool.ts';
import type { BackendParts } from '../../../vcs/contract/backend.ts';
import type { Contents, Push } from '../../../vcs/contract/push.ts';
import { failureToError } from './failure.ts';
import { HgProcess, SMALL_TASK_BYTES } from './process.ts';
import type { CommitQuestion, Ending, Hello, Message, Report, RepoTaskResults, Task } from './tasks.ts';

/** Each has its own limit, so that none can starve the others. That of downloads is applied before they come here. */
export type Lane = 'query' | 'download' | 'push';

export interface RunOptions {
  /** See `callerOf`. */
  caller?: string;
  /** What the task is known to hold of `push_memory`. The process asks for more as it finds the need. */
  memoryBytes?: number;
  /** Sees each wait. */
  queued?: Push['queued'];
  /** Ends the wait for a process, and the process. */
  signal?: AbortSignal;
  /** Ends only the waits for a process and for memory. */
  waitSignal?: AbortSignal;
  /** Runs when the wait for a process is over, and throws to give the task up. */
  beforeStart?: () => void;
  /** Asked before a transaction commits. An error rolls it back. */
  objectTo?: (
    question: CommitQuestion,
    changedFiles: Contents['changedFiles'],
  ) => Promise<AppError | undefined>;
  /** A download goes on to its end, but tells the client of a failure. */
  onFailureInStream?: () => void;
}

interface Member {
  process: HgProcess;
  /** Set once a repository's extensions are loaded in it; it then serves only that path, or EVOLVING. */
  boundTo?: string;
}

/** All repositories for which Faliro loads `evolve` and `topic`. */
const EVOLVING = 'evolving';

/** Python does not give memory back, so a process that grew past this is replaced. */
const MOST_RESIDENT = 96 * MiB;
const MOST_IDLE = 8;
const IDLE_MS = 30_000;

const asItIs: Push['queued'] = (waiting) => waiting;
const isUnbound = ({ boundTo }: Member): boolean => !boundTo;

/** Warm Mercurial processes: starting one takes over 100 ms. */
export class HgPool {
  readonly #parts: BackendParts;
  readonly #hasEvolution: (path: string) => Promise<boolean>;
  readonly #lanes: Partial<Record<Lane, Budget>>;
  readonly #pool: ProcessPool<Member> = new ProcessPool({
    mostIdle: MOST_IDLE,
    idleMs: IDLE_MS,
    keepsWarm: (member) => this.#pool.findIdle(isUnbound) === member,
  });

  constructor(parts: BackendParts, hasEvolution: (path: string) => Promise<boolean>) {
    this.#hasEvolution = hasEvolution;
    this.#parts = parts;
    this.#lanes = {
      query: new Budget(parts.settings.hg_max_queries),
      push: new Budget(parts.settings.hg_max_pushes),
    };
  }

  /** Starts the first process, which tells Mercurial's version and then warms up in the background. */
  async open(): Promise<Hello> {
    const member = this.#start();
    const hello = await member.process.receive();
    if (hello.kind !== 'hello') throw new Error(`hg began with a message of kind ${hello.kind}`);
    this.#pool.park(member);
    return hello;
  }

  /** Yields the task's reports and then its ending, by which time the process is free again. */
  async *run(lane: Lane, task: Task, options: RunOptions = {}): AsyncGenerator<Report | Ending> {
    const { signal, caller, memoryBytes = 0, waitSignal = signal, queued = asItIs } = options;
    const { member, release } = await this.#borrow(lane, task.path, options);
    const hold = (bytes: number): Promise<void> =>
      queued(member.process.holdMemory(bytes, caller, waitSignal), 'push_memory');
    /** What came in place of the changed files, if the process failed instead. The loop below deals with it. */
    let early: Message | undefined;
    const changedFiles: Contents['changedFiles'] = async (defaultBranch) => {
      member.process.send({ defaultBranch });
      const answer = await member.process.receive(hold);
      if (answer.kind === 'changedFiles') return answer.paths;
      early = answer;
      throw new Error('Mercurial could not list the files that a push changes');
    };
    try {
      await hold(memoryBytes);
      options.beforeStart?.();
      member.process.send(task);
      for (;;) {
        const message: Message = early ?? (await member.process.receive(hold));
        early = undefined;
        if (message.kind === 'end') {
          release(message);
          yield message;
          return;
        } else if (message.kind === 'explain') {
          options.onFailureInStream?.();
          const error = failureToError(message.failure, this.#parts.settings);
          member.process.send(explainError(error, this.#parts.log).message);
        } else if (
          message.kind === 'judge' ||
          message.kind === 'mayCommit' ||
          message.kind === 'mayRunHooks'
        ) {
          const objection = await options.objectTo?.(message, changedFiles);
          if (!early) member.process.send(objection?.toData() ?? null);
        } else if (message.kind !== 'hello' && message.kind !== 'changedFiles') {
          yield message;
        }
      }
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      release();
    }
  }

  async call<Kind extends keyof RepoTaskResults>(
    kind: Kind,
    path: string,
    options?: RunOptions,
  ): Promise<RepoTaskResults[Kind]> {
    let value: unknown;
    for await (const report of this.run(kind === 'recover' ? 'push' : 'query', { kind, path }, options)) {
      if (report.kind !== 'end') continue;
      if (report.failure) throw failureToError(report.failure, this.#parts.settings);
      value = report.value;
    }
    return value as RepoTaskResults[Kind];
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  /** `release` without an ending stops the process, which is then in the middle of a task. */
  async #borrow(
    lane: Lane,
    path: string,
    { signal, caller = '', memoryBytes = 0, waitSignal = signal, queued = asItIs }: RunOptions,
  ): Promise<{ member: Member; release: (ending?: Ending) => void }> {
    const binding = (await this.#hasEvolution(path)) ? EVOLVING : path;
    let leaveLane = (): void => {};
    const place = this.#lanes[lane]?.shareUntil(
      caller,
      new Promise<void>((resolve) => (leaveLane = resolve)),
    );
    let member: Member;
    try {
      if (place)
        await queued(
          place.take({ least: 1, isSmall: memoryBytes <= SMALL_TASK_BYTES }, waitSignal),
          'hg_max_pushes',
        );
      signal?.throwIfAborted();
      if (this.#pool.isClosed) throw new AppError('unavailable', 'the server is stopping');
      member =
        this.#pool.takeIdle(({ boundTo }) => boundTo === path) ??
        this.#pool.takeIdle(({ boundTo }) => boundTo === binding) ??
        this.#pool.takeIdle(isUnbound) ??
        this.#start();
    } catch (error) {
      leaveLane();
      throw error;
    }

    let isReleased = false;
    const abandon = (): void => release();
    const release = (ending?: Ending): void => {
      if (isReleased) return;
      isReleased = true;
      signal?.removeEventListener('abort', abandon);
      if (ending && ending.loadedExtensions !== 'none')
        member.boundTo = ending.loadedExtensions === 'evolution' ? binding : path;
      if (ending && ending.memory <= MOST_RESIDENT) this.#pool.park(member);
      else this.#pool.retire(member);
      if (ending) leaveLane();
      else void member.process.exited.then(() => leaveLane());
      this.#keepOneWarm();
    };
    signal?.addEventListener('abort', abandon);
    return { member, release };
  }

  #start(): Member {
    const member = { process: new HgProcess(this.#parts) };
    void member.process.exited.then((how) => {
      if (this.#pool.isIdle(member)) this.#parts.log.warn({ how }, 'an idle Mercurial process ended');
    });
    return this.#pool.add(member);
  }

  #keepOneWarm(): void {
    if (!this.#pool.isClosed && !this.#pool.findIdle(isUnbound)) this.#pool.park(this.#start());
  }
}
