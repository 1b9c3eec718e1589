import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { explainError } from '../../../base/system/log.ts';
import type { BackendParts } from '../../../vcs/contract/backend.ts';
import { failureToError } from './failure.ts';
import { HgProcess } from './process.ts';
import { Slots } from './slots.ts';
import type { CommitQuestion, Ending, RepoTaskResults, Report, Task } from './tasks.ts';

/** Each has its own limit, so that slow clones cannot starve the others. */
export type Lane = 'query' | 'download' | 'push';

export interface RunOptions {
  /** Ends the wait for a process, and the process. */
  signal?: AbortSignal;
  /** Runs when the wait for a process is over, and throws to give the task up. */
  beforeStart?: () => void;
  /** Asked before a transaction commits. An error rolls it back. */
  objectTo?: (question: CommitQuestion) => Promise<AppError | undefined>;
  /** A download goes on to its end, but tells the client of a failure. */
  onFailureInStream?: () => void;
}

interface Member {
  process: HgProcess;
  /** Set once a repository's extensions are loaded in it; it then serves only that repository. */
  boundTo?: string;
  idleTimer?: NodeJS.Timeout;
}

/** Python does not give memory back, so a process that grew past this is replaced. */
const MOST_RESIDENT = 96 * MiB;
const MOST_IDLE = 8;
const IDLE_MS = 30_000;

/** Warm Mercurial processes: starting one takes over 100 ms. */
export class ProcessPool {
  readonly #parts: BackendParts;
  readonly #lanes: Record<Lane, Slots>;
  readonly #all = new Set<Member>();
  /** The most recently used is last. */
  #idle: Member[] = [];
  #closed = false;

  constructor(parts: BackendParts) {
    this.#parts = parts;
    this.#lanes = {
      query: new Slots(parts.settings.hg_max_queries),
      download: new Slots(parts.settings.hg_max_downloads),
      push: new Slots(parts.settings.hg_max_pushes),
    };
  }

  /** Starts the first process, which tells Mercurial's version and then warms up in the background. */
  async open(): Promise<string> {
    const member = this.#start();
    const hello = await member.process.receive();
    if (hello.kind !== 'hello') throw new Error(`hg began with a message of kind ${hello.kind}`);
    this.#park(member);
    return hello.version;
  }

  /** Yields the task's reports and then its ending, by which time the process is free again. */
  async *run(lane: Lane, task: Task, options: RunOptions = {}): AsyncGenerator<Report | Ending> {
    const { signal } = options;
    const { member, release } = await this.#borrow(lane, task.path, signal);
    try {
      options.beforeStart?.();
      member.process.send(task);
      for (;;) {
        const message = await member.process.receive();
        if (message.kind === 'end') {
          release(message);
          yield message;
          return;
        } else if (message.kind === 'explain') {
          options.onFailureInStream?.();
          const error = failureToError(message.failure, this.#parts.settings);
          member.process.send(explainError(error, this.#parts.log).message);
        } else if (message.kind === 'judge' || message.kind === 'mayCommit') {
          member.process.send((await options.objectTo?.(message))?.toData() ?? null);
        } else if (message.kind !== 'hello') {
          yield message;
        }
      }
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      release();
    }
  }

  async call<Kind extends keyof RepoTaskResults>(kind: Kind, path: string): Promise<RepoTaskResults[Kind]> {
    let value: unknown;
    for await (const report of this.run(kind === 'recover' ? 'push' : 'query', { kind, path })) {
      if (report.kind !== 'end') continue;
      if (report.failure) throw failureToError(report.failure, this.#parts.settings);
      value = report.value;
    }
    return value as RepoTaskResults[Kind];
  }

  async close(): Promise<void> {
    this.#closed = true;
    const members = [...this.#all];
    for (const member of members) this.#retire(member);
    await Promise.all(members.map(({ process }) => process.exited));
  }

  /** `release` without an ending stops the process, which is then in the middle of a task. */
  async #borrow(
    lane: Lane,
    path: string,
    signal: AbortSignal | undefined,
  ): Promise<{ member: Member; release: (ending?: Ending) => void }> {
    const slots = this.#lanes[lane];
    await slots.take(signal);
    let member: Member;
    try {
      signal?.throwIfAborted();
      if (this.#closed) throw new AppError('unavailable', 'the server is stopping');
      member = this.#takeIdle(path) ?? this.#start();
    } catch (error) {
      slots.release();
      throw error;
    }

    let isReleased = false;
    const abandon = (): void => release();
    const release = (ending?: Ending): void => {
      if (isReleased) return;
      isReleased = true;
      signal?.removeEventListener('abort', abandon);
      if (ending?.loadedExtensions) member.boundTo = path;
      if (ending && ending.memory <= MOST_RESIDENT && !this.#closed) this.#park(member);
      else this.#retire(member);
      if (ending) slots.release();
      else void member.process.exited.then(() => slots.release());
      this.#keepOneWarm();
    };
    signal?.addEventListener('abort', abandon);
    return { member, release };
  }

  #start(): Member {
    const member = { process: new HgProcess(this.#parts) };
    this.#all.add(member);
    void member.process.exited.then((how) => {
      this.#all.delete(member);
      if (!this.#idle.includes(member)) return;
      this.#parts.log.warn({ how }, 'an idle Mercurial process ended');
      this.#retire(member);
    });
    return member;
  }

  #takeIdle(path: string): Member | undefined {
    const member =
      this.#idle.findLast(({ boundTo }) => boundTo === path) ??
      this.#idle.findLast(({ boundTo }) => !boundTo);
    if (member) this.#unpark(member);
    return member;
  }

  #keepOneWarm(): void {
    if (!this.#closed && !this.#idle.some(({ boundTo }) => !boundTo)) this.#park(this.#start());
  }

  #park(member: Member): void {
    this.#idle.push(member);
    member.idleTimer = setTimeout(() => {
      const isLastWarm = this.#idle.findLast(({ boundTo }) => !boundTo) === member;
      if (isLastWarm) member.idleTimer?.refresh();
      else this.#retire(member);
    }, IDLE_MS).unref();
    const [oldest] = this.#idle;
    if (oldest && this.#idle.length > MOST_IDLE) this.#retire(oldest);
  }

  #unpark(member: Member): void {
    clearTimeout(member.idleTimer);
    this.#idle = this.#idle.filter((other) => other !== member);
  }

  #retire(member: Member): void {
    this.#unpark(member);
    member.process.stop();
  }
}
