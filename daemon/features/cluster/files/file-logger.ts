import { statSync } from 'node:fs';
import { KeyedLimiter } from '../../../base/system/limiter.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Replication } from '../../../model/repos/replication.ts';
import { Change, type LoggingParts } from './change.ts';
import { findDifferences } from './differences.ts';

interface Parts extends LoggingParts {
  soundness: () => AbortSignal;
}

/** Puts what the leader writes to repositories in the log. */
export class FileLogger implements Replication {
  readonly #parts: Parts;
  /** A folder and the manifest are compared and brought together in one go, for each repository. */
  readonly #logging = new KeyedLimiter<number>(1);

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get soundness(): AbortSignal {
    return this.#parts.soundness();
  }

  open({ id }: Pick<RepoRecord, 'id'>): Change {
    return new Change(this.#parts, this.#logging, id);
  }

  during<Result>(repo: RepoRecord, work: () => Promise<Result>, paths: string[] = []): Promise<Result> {
    return this.#with(repo, async (change) => {
      await change.prepare(paths);
      change.begin();
      return work().finally(() => change.log());
    });
  }

  logPaths(repo: RepoRecord, paths: string[]): Promise<void> {
    return this.#with(repo, async (change) => {
      const selection = { reach: 'none', paths: paths.map((path) => change.inside(path)!) } as const;
      await change.upload(selection);
      await change.logSelection(selection);
    });
  }

  async logStrayChanges(id: number): Promise<void> {
    const { manifest, folders, locate } = this.#parts;
    const repo = locate(id);
    // A new repository is logged when it is put in place.
    if (!repo || !(manifest.has(id) || statSync(repo.path, { throwIfNoEntry: false }))) return;
    if ((await findDifferences(repo, manifest, { reach: 'refs' })).length === 0) return;
    await this.#with({ id }, async (change) => {
      if (manifest.has(id) && !(await folders.isMarked(repo.path, id)))
        change.giveUp(new Error(`${repo.path} is gone`));
      await change.logSelection({ reach: 'all' });
    });
  }

  logAll(repo: RepoRecord, inTurn: (work: () => Promise<void>) => Promise<void>): Promise<void> {
    return this.#with(repo, async (change) => {
      await change.upload({ reach: 'all' });
      await inTurn(() => change.logSelection({ reach: 'all' }));
    });
  }

  noteRead(folder: string): void {
    this.#parts.scopes.current?.folders.add(folder);
  }

  whenLogged(folder: string): Promise<void> {
    const { scopes } = this.#parts;
    const scope = scopes.open();
    scope.folders.add(folder);
    return scopes.whenLogged(scope);
  }

  async #with<Result>(
    repo: Pick<RepoRecord, 'id'>,
    work: (change: Change) => Promise<Result>,
  ): Promise<Result> {
    const change = this.open(repo);
    return work(change).finally(() => change.close());
  }
}
