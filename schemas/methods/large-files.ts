import { z } from 'zod';
import { method, pageOf, paging, query, Time } from '../method.ts';
import { RepoRef } from '../names.ts';
import { repoAdmin, repoReader, repoWriter } from './repos.ts';

export const LockedPath = z.string().regex(/^\P{Cc}{1,4096}$/u, 'must be a path without control characters');

export const FileLock = z
  .object({ id: z.int(), path: z.string(), username: z.string().describe('Its holder.'), since: Time })
  .meta({ id: 'FileLock' });
export type FileLock = z.infer<typeof FileLock>;

export const listFileLocks = method('fileLock.list', {
  summary: 'Lists the locked files of a repository, oldest lock first.',
  effect: 'read',
  permission: [repoReader],
  params: {
    repo: RepoRef,
    query,
    path: z.string().max(4096).optional().describe('Only the lock on this file.'),
    ...paging,
  },
  result: pageOf(FileLock),
});

export const lockFile = method('fileLock.create', {
  summary: 'Locks a file on all branches, as `git lfs lock` does. It need not exist yet.',
  effect: 'write',
  permission: [{ needs: 'signIn' }, repoWriter],
  params: {
    repo: RepoRef,
    path: LockedPath.refine(
      (path) => path.split('/').every((name) => !['', '.', '..'].includes(name)),
      "must lead from the repository's root, as in art/cover.psd",
    ),
  },
  result: FileLock,
});

export const unlockFile = method('fileLock.release', {
  summary: 'Releases the lock on a file.',
  effect: 'write',
  permission: [{ needs: 'signIn' }, repoWriter],
  params: {
    repo: RepoRef,
    path: LockedPath,
    force: z.boolean().default(false).describe("Also another user's, for an admin of the repository."),
  },
  result: FileLock,
});

const Amount = z.object({ files: z.int(), bytes: z.number() });
export type Amount = z.infer<typeof Amount>;

export const UnusedFile = z
  .object({
    hash: z.string(),
    size: z.number(),
    isErasable: z.boolean().describe('Nothing has used or uploaded it within `large_file_grace`.'),
  })
  .meta({ id: 'UnusedFile' });
export type UnusedFile = z.infer<typeof UnusedFile>;

export const listUnusedFiles = method('largeFile.listUnused', {
  summary: 'Lists the large files that no commit uses, largest first. It reads the whole history.',
  effect: 'read',
  onLeader: true,
  permission: [repoAdmin],
  params: { repo: RepoRef, ...paging },
  result: pageOf(UnusedFile).extend({
    unused: Amount,
    erasable: Amount,
    graceMs: z.number().describe('The server setting `large_file_grace`.'),
  }),
});

export const eraseUnusedFiles = method('largeFile.eraseUnused', {
  summary: 'Erases, for good, the large files that `largeFile.listUnused` calls erasable.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef },
  result: Amount,
});
