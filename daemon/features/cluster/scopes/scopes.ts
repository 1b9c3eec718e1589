import { AsyncLocalStorage } from 'node:async_hooks';
import { AppError } from '../../../../schemas/errors.ts';
import { InFlight } from '../../../base/system/in-flight.ts';

export const noLongerLeader = (): AppError =>
  new AppError('unavailable', 'this node has stopped leading the cluster; try again');

/** One request's attempt to be answered on this node. */
export class Scope {
  /** It has come to what only the leader may do, and has changed nothing. Its reply does not count. */
  needsLeader = false;
  /** When the leader let it write. A hand-over waits for it from then on. */
  writesSince: number | undefined;
  /** It is changing a repository. It learns from that change whether it is logged, and must not wait for itself. */
  isChanging = false;
  isOver = false;
  /** Another node has passed it on. */
  isForwarded = false;
  /** The folders of the repositories that it has read. */
  readonly folders = new Set<string>();
  /** The number of changes that had been undone when it began. */
  readonly undoneBefore: number;
  /** Ends the wait for a write whose leader is gone. */
  onOrphaned: (() => void) | undefined;

  constructor(undoneBefore: number) {
    this.undoneBefore = undoneBefore;
  }
}

/** Knows which request the running code works for, and holds back replies that would show what the log lacks. */
export class Scopes {
  /** The requests that the leader has let write, and that have not ended. */
  readonly writers = new InFlight<Scope>();
  readonly #storage = new AsyncLocalStorage<Scope | undefined>();
  /** The folders that are ahead of the log. Each promise resolves when that ends. */
  readonly #ahead = new Map<string, Promise<void>>();
  /** How many changes to folders have failed to be logged. */
  #undone = 0;

  /** Timers and jobs inherit a scope from the request that woke them, and outlive it. */
  get current(): Scope | undefined {
    const scope = this.#storage.getStore();
    return scope?.isOver ? undefined : scope;
  }

  open(): Scope {
    return new Scope(this.#undone);
  }

  /** Without a scope, the work is the server's own. */
  run<Result>(scope: Scope | undefined, work: () => Result): Result {
    return this.#storage.run(scope, work);
  }

  addWriter(scope: Scope): void {
    scope.writesSince ??= performance.now();
    this.writers.add(scope);
  }

  close(scope: Scope): void {
    scope.isOver = true;
    this.writers.delete(scope);
  }

  /** Notes that the folder holds what the log lacks, which makes its readers wait until the result is called. */
  markAhead(folder: string): (isLogged: boolean) => void {
    let resolve = (): void => {};
    this.#ahead.set(folder, new Promise((given) => (resolve = given)));
    const { current } = this;
    if (current) current.isChanging = true;
    return (isLogged) => {
      this.#ahead.delete(folder);
      if (!isLogged) this.#undone++;
      resolve();
    };
  }

  /** Await it before anything that the scope has read leaves the node. Rejects if that may have been undone. */
  async whenLogged({ folders, isChanging, undoneBefore }: Scope): Promise<void> {
    if (isChanging || folders.size === 0) return;
    await Promise.all(
      Array.from(this.#ahead).flatMap(([folder, ended]) => (folders.has(folder) ? [ended] : [])),
    );
    if (this.#undone !== undoneBefore) throw noLongerLeader();
  }
}
