import { z } from 'zod';
import { Rev } from '../browse.ts';
import { method, Time } from '../method.ts';
import { Line, RepoRef } from '../names.ts';
import { CheckName, CheckState } from '../review.ts';
import { repoReader, repoWriter } from './repos.ts';

export const Status = z
  .object({
    id: z.int(),
    changeset: z.string(),
    name: z.string(),
    state: CheckState,
    url: z.string().nullable(),
    description: z.string(),
    creator: z.object({ id: z.int(), username: z.string() }),
    updatedAt: Time,
  })
  .meta({ id: 'Status' });
export type Status = z.infer<typeof Status>;

const rev = Rev.describe(
  'A revision of the repository, or the full hash of a changeset that a pull request or the merge queue offers it.',
);

export const setStatus = method('status.set', {
  summary: 'Reports the result of a build, in place of any earlier one of that name for that changeset.',
  effect: 'write',
  permission: [{ ...repoWriter, orStatusKey: true }],
  params: {
    repo: RepoRef,
    rev,
    name: CheckName,
    state: CheckState,
    url: z
      .url({ protocol: /^https?$/, error: 'must be an http:// or https:// address' })
      .max(2000)
      .optional()
      .describe('Where the build is shown.'),
    description: Line.default(''),
  },
  result: Status,
});

export const listStatuses = method('status.list', {
  summary: 'Lists the results of builds for one changeset or for several, by name.',
  effect: 'read',
  permission: [repoReader],
  params: {
    repo: RepoRef,
    rev: rev.optional(),
    changesets: z.array(z.string().max(64)).max(2000).optional().describe('Full hashes, in place of `rev`.'),
  },
  result: z.object({
    state: CheckState.nullable().describe('The worst of them; null if there is none.'),
    items: z.array(Status),
  }),
});
