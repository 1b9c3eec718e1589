import { z } from 'zod';
import { method } from '../method.ts';
import { RepoGroup } from './repo-groups.ts';
import { Repo } from './repos.ts';

export const locate = method('site.locate', {
  summary: "Finds the repository or group, readable by the caller, that a page's address starts with.",
  effect: 'read',
  permission: [{ needs: 'visit' }],
  scopedKeys: true,
  params: { path: z.string().max(8192).describe('Decoded, such as `team/site/settings` or `_12`.') },
  result: z.object({
    repo: Repo.nullable(),
    repoGroup: RepoGroup.nullable(),
    rest: z.string().describe("What follows the repository's name."),
    moved: z.boolean().describe('The address holds a former name.'),
  }),
});
