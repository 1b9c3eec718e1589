import { AppError } from '../../../../schemas/errors.ts';
import { listFileLocks, lockFile, unlockFile } from '../../../../schemas/methods/large-files.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { bind, type Binding } from '../../feature.ts';
import { type FileLocks, lockedWords } from './file-locks.ts';

export function fileLockMethods({ catalog }: { catalog: Catalog }, locks: FileLocks): Binding[] {
  return [
    bind(listFileLocks, ({ repo, path: wanted, query = '', ...paging }) => {
      if (wanted !== undefined) {
        const lock = locks.find(catalog.requireRepo(repo).id, wanted);
        return { items: lock ? [locks.describe(lock)] : [], next: null };
      }
      const { items, next } = locks.records.page({
        ...paging,
        index: 'repo',
        prefixes: [[catalog.requireRepo(repo).id]],
        where: ({ path }) => path.toLowerCase().includes(query.toLowerCase()),
      });
      return { items: items.map((lock) => locks.describe(lock)), next };
    }),

    bind(lockFile, async ({ repo, path }, caller) => {
      const { lock, isNew } = await locks.take(caller, catalog.requireRepo(repo), path);
      if (!isNew) throw new AppError('conflict', lockedWords(lock), { field: 'path' });
      return lock;
    }),

    bind(unlockFile, ({ repo: ref, path, force }, caller) => {
      const repo = catalog.requireRepo(ref);
      return locks.release(caller, repo, () => locks.find(repo.id, path), force);
    }),
  ];
}
