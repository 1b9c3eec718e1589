import { AppError } from '../../../../schemas/errors.ts';
import type { Quota } from '../../../../schemas/methods/quotas.ts';
import { formatBytes } from '../../../../schemas/units.ts';
import type { Collection } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { type Tally, Usage } from './usage.ts';

interface Parts {
  store: Store;
  catalog: Catalog;
  site: SiteSettings;
  backends: Backends;
}

/** Bytes that unfinished uploads have set aside in a repository. */
export type Reserved = (repoId: number) => number;

/** One push's share of a quota. */
export interface Allowance {
  /** Throws unless that many more bytes fit. */
  check(bytes: number): void;
  /** Also sets them aside, so that a push beside this one cannot count on the same room. */
  claim(bytes: number): void;
  end(isStored: boolean): void;
}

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
    const tally = await this.#usage.of(repo);
    if (tally.bytes >= limit) throw this.#refuse(repo, tally, limit, 'is full');
    tally.pushes++;
    const reserved = this.#reservedIn(repo.id);
    let claimed: number | undefined;
    const check = (bytes: number): void => {
      if (bytes > 0 && tally.bytes + reserved + bytes > limit)
        throw this.#refuse(repo, tally, limit, 'has no room for this push');
    };
    return {
      check,
      claim(bytes) {
        check(bytes);
        tally.bytes += bytes;
        claimed = (claimed ?? 0) + bytes;
      },
      end: (isStored) => {
        tally.pushes--;
        if (claimed === undefined) return;
        if (isStored) tally.generation = this.#parts.catalog.findRepo(repo.id)?.generation ?? -1;
        // A push that failed this late may have left its objects behind.
        else [tally.bytes, tally.trustedUntil] = [tally.bytes - claimed, 0];
      },
    };
  }

  #limitOf(repo: RepoRecord): number {
    return this.records.get(repo.id)?.bytes ?? this.#parts.site.current.default_repo_quota;
  }

  #refuse(repo: RepoRecord, tally: Tally, limit: number, problem: string): AppError {
    // Someone may clean up and try again.
    tally.trustedUntil = 0;
    const setting = this.records.get(repo.id) ? undefined : 'default_repo_quota';
    const reserved = this.#reservedIn(repo.id);
    const uploads = reserved > 0 ? `, and unfinished uploads hold ${formatBytes(reserved)}` : '';
    const figures = `it uses ${formatBytes(tally.bytes)} of its quota of ${formatBytes(limit)}${uploads}`;
    const source = setting ? `site setting ${setting}` : 'an administrator can raise it';
    return new AppError('limit_exceeded', `repository \`${repo.name}\` ${problem}: ${figures} (${source})`, {
      setting,
    });
  }
}
