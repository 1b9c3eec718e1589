import { z } from 'zod';
import { Done, method, pageOf, paging } from '../method.ts';
import { Line, RepoRef, UserGroupRef, UserRef } from '../names.ts';
import { repoAdmin, repoWriter } from './repos.ts';
import { CheckName } from '../review.ts';

const pattern = Line.trim()
  .normalize('NFC')
  .min(1, 'must not be empty')
  .refine((text) => !text.startsWith('refs/heads/'), 'must be the short name, without "refs/heads/"')
  .describe('Name of a branch, bookmark or tag; `*` stands for any text, slashes included.');

const kind = z.enum(['branch', 'tag']).describe('`branch` covers bookmarks too.');

const allowForce = z
  .boolean()
  .describe(
    'Allows rewriting history, a new Mercurial head, moving a bookmark other than forward, and moving a tag.',
  );
const allowDelete = z.boolean().describe('Allows deleting it, or closing a Mercurial branch.');

const WHO_MAY_PUSH = 'The only ones who may push to it; null for every writer.';

const pushers = z
  .strictObject({
    users: z.array(UserRef).max(200).default([]),
    userGroups: z.array(UserGroupRef).max(200).default([]),
  })
  .nullable()
  .describe(WHO_MAY_PUSH);
export type PusherRefs = z.output<typeof pushers>;

/** What a change of a branch must have gone through. */
export const MergeRules = z.object({
  requirePullRequest: z
    .boolean()
    .describe('Only a merge moves it, and none that a reviewer rejects. The next three imply this.'),
  requiredApprovals: z
    .int()
    .min(0)
    .max(100)
    .describe('By writers other than the author, of the newest iteration.'),
  requireCodeOwners: z.boolean().describe("An owner from the target's `CODEOWNERS` must approve each file."),
  requireResolvedThreads: z.boolean(),
  requiredChecks: z
    .array(CheckName)
    .max(100)
    .describe('Names that `status.set` must have reported as `success`.'),
});
export type MergeRules = z.infer<typeof MergeRules>;

export const Protection = z
  .object({
    id: z.int(),
    kind,
    pattern: z.string(),
    matches: z.int().describe('How many refs it covers now. None may mean a mistyped name.'),
    allowForce,
    allowDelete,
    pushers: z
      .object({ users: z.array(z.string()), userGroups: z.array(z.string()) })
      .nullable()
      .describe(WHO_MAY_PUSH),
    ...MergeRules.shape,
  })
  .meta({ id: 'Protection' });
export type Protection = z.infer<typeof Protection>;

export const listProtections = method('protection.list', {
  summary: "Lists a repository's rules for protected branches and tags, by pattern.",
  effect: 'read',
  permission: [repoWriter],
  params: { repo: RepoRef, ...paging },
  result: pageOf(Protection),
});

export const createProtection = method('protection.create', {
  summary:
    'Protects the branches and bookmarks, or the tags, that match a pattern. Every rule that matches applies, to administrators too.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    pattern,
    allowForce: allowForce.default(false),
    allowDelete: allowDelete.default(false),
    pushers: pushers.default(null),
    kind: kind.default('branch'),
    ...MergeRules.partial().shape,
  },
  result: Protection,
});

export const updateProtection = method('protection.update', {
  summary: 'Changes a protection. What is absent stays as it is.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    id: z.int(),
    pattern: pattern.optional(),
    allowForce: allowForce.optional(),
    allowDelete: allowDelete.optional(),
    pushers: pushers.optional(),
    ...MergeRules.partial().shape,
  },
  result: Protection,
});

export const deleteProtection = method('protection.delete', {
  summary: 'Removes a protection.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, id: z.int() },
  result: Done,
});
