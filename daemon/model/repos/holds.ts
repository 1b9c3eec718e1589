import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../schemas/errors.ts';
import type { Catalog } from './catalog.ts';

type Named = { id: number; name: string };

/** A move waits this long for short work, such as a small push, to end. */
const PATIENCE_MS = 3000;
const MOVING = 'being moved or deleted';

/** Keeps a repository's folder where it is while something writes to it or copies it. */
export class Holds {
  readonly #catalog: Catalog;
  readonly #holds = new Set<{ repoId: number; purpose: string }>();
  /** Why these take no holds, as in "is being moved". */
  readonly #closed = new Map<number, string>();

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  /** Returns the function that lets go. `purpose` reads like "a push". Throws if the name is out of date. */
  hold({ id, name }: Named, purpose: string): () => void {
    const why = this.#catalog.findRepo(id)?.name === name ? this.#closed.get(id) : MOVING;
    if (why) throw new AppError('unavailable', `\`${name}\` is ${why}; try again`);
    const hold = { repoId: id, purpose };
    this.#holds.add(hold);
    return () => void this.#holds.delete(hold);
  }

  /** Resolves once the store says where the repository's folder is. */
  async settled(repoId: number): Promise<void> {
    while (this.#closed.get(repoId) === MOVING) await sleep(25);
  }

  async whileHeld<Result>(repo: Named, purpose: string, work: () => Promise<Result>): Promise<Result> {
    const release = this.hold(repo, purpose);
    try {
      return await work();
    } finally {
      release();
    }
  }

  /** Runs `work` once nothing holds these repositories, and refuses new holds meanwhile. */
  async whileFree<Result>(repos: Named[], work: () => Promise<Result>, why = MOVING): Promise<Result> {
    const names = new Map(repos.map(({ id, name }) => [id, name]));
    for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(25)) {
      const closed = [...names.keys()].find((id) => this.#closed.has(id));
      if (closed !== undefined)
        throw new AppError('conflict', `\`${names.get(closed)}\` is ${this.#closed.get(closed)}; try again`);
      const hold = [...this.#holds].find(({ repoId }) => names.has(repoId));
      if (!hold) break;
      if (Date.now() > deadline)
        throw new AppError(
          'conflict',
          `\`${names.get(hold.repoId)}\` is busy with ${hold.purpose}; try again when it has ended`,
        );
    }
    return this.whileClosed([...names.keys()], work, why);
  }

  /** Refuses new holds, and waits for none: a cluster's follower cannot put a move off. */
  async whileClosed<Result>(ids: number[], work: () => Promise<Result>, why = MOVING): Promise<Result> {
    for (const id of ids) this.#closed.set(id, why);
    try {
      return await work();
    } finally {
      for (const id of ids) this.#closed.delete(id);
    }
  }
}
