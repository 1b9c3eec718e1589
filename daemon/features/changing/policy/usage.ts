import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';

/** Upkeep changes a repository's size, but not its generation. */
const TRUSTED_MS = 5 * 60_000;

/** One repository's size: a measurement, plus what pushes have added since. */
export interface Measurement {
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
  readonly #measurements = new Map<number, Measurement>();
  readonly #measuring = new Map<number, Promise<Measurement>>();

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.catalog.onRemoveRepo((_, repoId) => this.#measurements.delete(repoId));
  }

  async of(repo: RepoRecord): Promise<Measurement> {
    const measured = this.#measurements.get(repo.id);
    if (measured?.generation === repo.generation && Date.now() < measured.trustedUntil) return measured;
    const measuring = this.#measuring.get(repo.id) ?? this.#measure(repo);
    this.#measuring.set(repo.id, measuring);
    return measuring.finally(() => this.#measuring.delete(repo.id));
  }

  /** After a push, which knows what it has added. */
  set(repoId: number, measured: Measurement): void {
    const repo = this.#parts.catalog.findRepo(repoId);
    if (repo) this.#measurements.set(repoId, { ...measured, generation: repo.generation });
  }

  async #measure(repo: RepoRecord): Promise<Measurement> {
    const { backends, catalog } = this.#parts;
    const bytes = await backends.require(repo.type).size(catalog.pathOf(repo));
    const measured = { bytes, generation: repo.generation, trustedUntil: Date.now() + TRUSTED_MS };
    // One that is still being made has no folder to measure yet.
    if (repo.state === 'ready') this.#measurements.set(repo.id, measured);
    return measured;
  }
}
