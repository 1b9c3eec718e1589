import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';

/** Upkeep changes a repository's size, but not its generation. */
const TRUSTED_MS = 5 * 60_000;

/** One repository's size: a measurement, plus what pushes have added since. */
export interface Tally {
  bytes: number;
  generation: number;
  trustedUntil: number;
}

interface Parts {
  catalog: Catalog;
  backends: Backends;
}

/** The sizes of repositories. Measuring visits every file, so it must not happen for every push. */
export class Usage {
  readonly #parts: Parts;
  readonly #tallies = new Map<number, Tally>();
  readonly #measuring = new Map<number, Promise<Tally>>();

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.catalog.onRemoveRepo((_, repoId) => this.#tallies.delete(repoId));
  }

  async of(repo: RepoRecord): Promise<Tally> {
    const tally = this.#tallies.get(repo.id);
    if (tally?.generation === repo.generation && Date.now() < tally.trustedUntil) return tally;
    const measuring = this.#measuring.get(repo.id) ?? this.#measure(repo);
    this.#measuring.set(repo.id, measuring);
    return measuring.finally(() => this.#measuring.delete(repo.id));
  }

  /** After a push, which knows what it has added. */
  set(repoId: number, tally: Tally): void {
    const repo = this.#parts.catalog.findRepo(repoId);
    if (repo) this.#tallies.set(repoId, { ...tally, generation: repo.generation });
  }

  async #measure(repo: RepoRecord): Promise<Tally> {
    const { backends, catalog } = this.#parts;
    const bytes = await backends.require(repo.type).size(catalog.pathOf(repo));
    const tally = { bytes, generation: repo.generation, trustedUntil: Date.now() + TRUSTED_MS };
    // One that is still being made has no folder to measure yet.
    if (repo.state === 'ready') this.#tallies.set(repo.id, tally);
    return tally;
  }
}
