import { z } from 'zod';
import { method, pageOf, paging } from '../method.ts';
import { RepoRef, UserRef } from '../names.ts';
import { Repo, repoWriter } from './repos.ts';

const force = z.boolean().default(false).describe('Also if another user holds the lock.');

export const lockRepo = method('repo.lock', {
  summary:
    'Locks a repository, whether or not it has locking on: nobody can pull, and only the holder can push.',
  effect: 'write',
  permission: [repoWriter, { needs: 'self', param: 'user' }],
  params: { repo: RepoRef, user: UserRef.optional().describe('The holder; the caller if absent.'), force },
  result: Repo,
});

export const unlockRepo = method('repo.unlock', {
  summary: 'Releases the lock on a repository, if there is one.',
  effect: 'write',
  permission: [repoWriter],
  params: { repo: RepoRef, force },
  result: Repo,
});

export const listLocks = method('lock.list', {
  summary: 'Lists the locked repositories that the caller can read, by holder.',
  effect: 'read',
  permission: [{ needs: 'signIn' }, { needs: 'self', param: 'user' }],
  params: { user: UserRef.optional().describe('Keeps only the locks that this user holds.'), ...paging },
  result: pageOf(Repo),
});
