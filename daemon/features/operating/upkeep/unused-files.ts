import { rm, stat } from 'node:fs/promises';
import {
  type Amount,
  eraseUnusedFiles,
  listUnusedFiles,
  type UnusedFile,
} from '../../../../schemas/methods/large-files.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Store } from '../../../base/store/store.ts';
import { ignoreMissing } from '../../../base/system/files.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { sortPaced, toSetPaced } from '../../../base/system/pace.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { refuseArchived, type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { ChangeLog } from '../../../vcs/changes/change-log.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import { listStored } from '../../../vcs/large-files/stored.ts';
import { bind, type Binding } from '../../feature.ts';
import { pageFrom } from '../../reading/browse/offsets.ts';

const PURPOSE = 'a search for unused large files';
const SEARCHES_AT_ONCE = 2;

interface Parts {
  settings: Settings;
  store: Store;
  catalog: Catalog;
  holds: Holds;
  turns: Turns;
  changeLog: ChangeLog;
  backends: Backends;
  maintenance: MaintenanceByType;
}

const amountOf = (files: UnusedFile[]): Amount => ({
  files: files.length,
  bytes: files.reduce((sum, { size }) => sum + size, 0),
});

/**
 * A file's grace period counts from its upload, and from when a ref last reached it. So neither a push that is under
 * way nor a branch that was deleted by mistake loses its files.
 */
export function unusedFileMethods(parts: Parts, signal: AbortSignal): Binding[] {
  const { settings, store, catalog, holds, turns, changeLog, backends, maintenance } = parts;
  const searches = new Limiter(SEARCHES_AT_ONCE);
  const graceStart = (): number => Date.now() - settings.large_file_grace;

  async function formerHeads(repoId: number): Promise<string[]> {
    const heads = new Set<string>();
    const start = graceStart();
    for (let number = changeLog.lastNumber(repoId); number > 0; number--) {
      if ((changeLog.records.find('repo', repoId, number)?.time ?? 0) < start) break;
      for (const { before } of await changeLog.movesOf(repoId, number)) if (before) heads.add(before);
    }
    return [...heads];
  }

  async function findUnused(repo: RepoRecord): Promise<UnusedFile[]> {
    const [system, path] = [maintenance[repo.type], catalog.pathOf(repo)];
    const usedWith = async (heads: string[]): Promise<Set<string>> =>
      toSetPaced(await system.pointers(path, signal, heads), ({ digest }) => digest);
    const files = await system.largeFiles(path);
    const stored = await listStored(files);
    const used = stored.length > 0 ? await usedWith([]) : new Set();
    const unused = stored.filter((digest) => !used.has(digest));
    const heads = unused.length > 0 ? await formerHeads(repo.id) : [];
    const usedLately = heads.length > 0 ? await usedWith(heads) : used;
    const found: UnusedFile[] = [];
    for (const hash of unused) {
      const file = await stat(files.pathOf(hash)).catch(ignoreMissing);
      if (file)
        found.push({
          hash,
          size: file.size,
          isErasable: !usedLately.has(hash) && file.ctimeMs < graceStart(),
        });
    }
    return sortPaced(found, (one, other) => other.size - one.size || (one.hash < other.hash ? -1 : 1));
  }

  /** Pushes go on during the search. If one has come between, it is repeated in the turn. */
  async function erase(repo: RepoRecord, caller: Caller): Promise<Amount> {
    const [backend, path] = [backends.require(repo.type), catalog.pathOf(repo)];
    const stamp = await backend.stamp(path);
    const seen = await findUnused(repo);
    if (!seen.some(({ isErasable }) => isErasable)) return amountOf([]);
    return turns.take(repo.id, async () => {
      const files = await backend.largeFiles(path);
      const erased: UnusedFile[] = [];
      const unused = (await backend.stamp(path)) === stamp ? seen : await findUnused(repo);
      const remove = async (): Promise<void> => {
        for (const file of unused) {
          const now = file.isErasable && (await stat(files.pathOf(file.hash)).catch(ignoreMissing));
          if (!now || now.ctimeMs >= graceStart()) continue;
          await rm(files.pathOf(file.hash));
          erased.push(file);
        }
      };
      await (catalog.replication?.during(
        repo,
        remove,
        unused.map(({ hash }) => files.pathOf(hash)),
      ) ?? remove());
      await store.commit(caller, (transaction) => {
        // What is cached of its size is out of date.
        const current = catalog.requireRepo(repo.id);
        catalog.repos.put(transaction, { ...current, generation: current.generation + 1 });
        transaction.record('largeFiles.erased', repoSubject(repo), amountOf(erased));
      });
      return amountOf(erased);
    });
  }

  function searching<Result>(id: number, work: (repo: RepoRecord) => Promise<Result>): Promise<Result> {
    return searches.run(() => {
      const repo = catalog.requireRepo(id);
      backends.require(repo.type);
      return holds.whileHeld(repo, PURPOSE, () => work(repo));
    }, signal);
  }

  return [
    bind(listUnusedFiles, async ({ repo, ...paging }) => {
      const unused = await searching(catalog.requireRepo(repo).id, findUnused);
      return {
        ...pageFrom(unused, paging),
        unused: amountOf(unused),
        erasable: amountOf(unused.filter(({ isErasable }) => isErasable)),
        graceMs: settings.large_file_grace,
      };
    }),

    bind(eraseUnusedFiles, ({ repo: ref }, caller) => {
      const repo = catalog.requireRepo(ref);
      refuseArchived(repo);
      return searching(repo.id, (current) => erase(current, caller));
    }),
  ];
}
