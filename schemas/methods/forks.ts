import { z } from 'zod';
import { method, pageOf, paging } from '../method.ts';
import { RepoRef } from '../names.ts';
import { newRepoParams, newRepoRules, Repo, repoReader } from './repos.ts';

export const wait = z
  .boolean()
  .default(true)
  .describe('Answers when the work is done. If false, answers at once; follow the job with `job.get`.');

export const warnings = z.array(z.string()).describe("The job's, if the call has waited.");

export const Creation = z
  .object({
    jobId: z.int(),
    repoId: z.int(),
    repo: Repo.nullable().describe('Null if the call did not wait.'),
    warnings,
  })
  .meta({ id: 'Creation' });
export type Creation = z.infer<typeof Creation>;

export const forkRepo = method('repo.fork', {
  summary: 'Creates an independent copy of a repository, which remembers its origin.',
  effect: 'write',
  permission: [{ needs: 'right', right: 'fork' }, repoReader, ...newRepoRules],
  params: {
    repo: RepoRef,
    ...newRepoParams,
    private: z
      .boolean()
      .optional()
      .describe('If absent: true unless everyone can read the origin, and then `default_repo_private`.'),
    publishing: z
      .boolean()
      .optional()
      .describe("Mercurial only; as in `repo.create`. The origin's if absent."),
    wait,
  },
  result: Creation,
});

export const listForks = method('repo.listForks', {
  summary: 'Lists the direct forks that the caller can read, oldest first.',
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef, ...paging },
  result: pageOf(Repo),
});
