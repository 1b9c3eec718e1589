import { AppError } from '../../../../schemas/errors.ts';
import type { Quota } from '../../../../schemas/methods/quotas.ts';
import { formatBytes } from '../../../../schemas/units.ts';
import type { Collection } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Allowance } from '../../../vcs/contract/rules.ts';
import { type Measurement, Usage } from './usage.ts';

interface Parts {
  store: Store;
  catalog: Catalog;
  site: SiteSettings;
  backends: Backends;
}

/** Bytes that unfinished uploads have set aside in a repository. */
export type Reserved = (repoId: number) => number;

/** Limits on the size of repositories. */
export class Quotas {
  /** By the repository's id. */
  readonly records: Collection<{ id: number; bytes: number }>;
  readonly #parts: Parts;
  readonly #usage: Usage;
  readonly #reservedIn: Reserved;

  constructor(parts: Parts, reservedIn: Reserved) {
    this.#reservedIn = reservedIn;
    this.records = parts.store.collection('quotas', {});
    this.#parts = parts;
    this.#usage = new Usage(parts);
    parts.catalog.onRemoveRepo((transaction, repoId) => this.records.remove(transaction, repoId));
  }

  async describe(repo: RepoRecord): Promise<Quota> {
    return {
      repo: repo.name,
      usedBytes: (await this.#usage.of(repo)).bytes + this.#reservedIn(repo.id),
      limitBytes: this.#limitOf(repo) || null,
      ownBytes: this.records.get(repo.id)?.bytes ?? null,
    };
  }

  /** Undefined if there is no quota. Throws if it is used up. */
  async allow(repo: RepoRecord): Promise<Allowance | undefined> {
    const limit = this.#limitOf(repo);
    if (limit === 0) return undefined;
    const measured = await this.#usage.of(repo);
    const used = measured.bytes;
    if (used >= limit) throw this.#refuse(repo, measured, limit, 'is full');
    return {
      check: (bytes) => {
        const limitNow = this.#limitOf(repo) || Infinity;
        if (bytes > 0 && used + this.#reservedIn(repo.id) + bytes > limitNow)
          throw this.#refuse(
            repo,
            measured,
            limitNow,
            `has no room for this push of at least ${formatBytes(bytes)}`,
          );
      },
      spend: (bytes) => this.#usage.set(repo.id, { ...measured, bytes: used + bytes }),
    };
  }

  #limitOf(repo: RepoRecord): number {
    return this.records.get(repo.id)?.bytes ?? this.#parts.site.current.default_repo_quota;
  }

  #refuse(repo: RepoRecord, measured: Measurement, limit: number, problem: string): AppError {
    // Someone may clean up and try again.
    measured.trustedUntil = 0;
    const setting = this.records.get(repo.id) ? undefined : 'default_repo_quota';
    const reserved = this.#reservedIn(repo.id);
    const uploads = reserved > 0 ? `, and unfinished uploads hold ${formatBytes(reserved)}` : '';
    const figures = `it uses ${formatBytes(measured.bytes)} of its quota of ${formatBytes(limit)}${uploads}`;
    const source = setting ? `site setting ${setting}` : 'an administrator can raise it';
    return new AppError('limit_exceeded', `repository \`${repo.name}\` ${problem}: ${figures} (${source})`, {
      setting,
    });
  }
}
