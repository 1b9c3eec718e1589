import { z } from 'zod';
import { Done, method, pageOf, paging } from '../method.ts';
import { Line, RepoRef, UserGroupRef, UserRef } from '../names.ts';
import { repoAdmin, repoWriter } from './repos.ts';

const pattern = Line.trim()
  .normalize('NFC')
  .min(1, 'must not be empty')
  .refine((text) => !text.startsWith('refs/heads/'), 'must be the short name, without "refs/heads/"')
  .describe('Name of a branch or bookmark; `*` stands for any text, slashes included.');

const allowForce = z
  .boolean()
  .describe('Allows rewriting history, a new Mercurial head, and moving a bookmark other than forward.');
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

export const Protection = z
  .object({
    id: z.int(),
    pattern: z.string(),
    matches: z
      .int()
      .describe('How many branches and bookmarks it covers now. None may mean a mistyped name.'),
    allowForce,
    allowDelete,
    pushers: z
      .object({ users: z.array(z.string()), userGroups: z.array(z.string()) })
      .nullable()
      .describe(WHO_MAY_PUSH),
  })
  .meta({ id: 'Protection' });
export type Protection = z.infer<typeof Protection>;

export const listProtections = method('protection.list', {
  summary: "Lists a repository's rules for protected branches, by pattern.",
  effect: 'read',
  permission: [repoWriter],
  params: { repo: RepoRef, ...paging },
  result: pageOf(Protection),
});

export const createProtection = method('protection.create', {
  summary:
    'Protects the branches and bookmarks that match a pattern. Every rule that matches applies, to administrators too.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    pattern,
    allowForce: allowForce.default(false),
    allowDelete: allowDelete.default(false),
    pushers: pushers.default(null),
  },
  result: Protection,
});

export const updateProtection = method('protection.update', {
  summary: 'Changes a rule for protected branches. What is absent stays as it is.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    id: z.int(),
    pattern: pattern.optional(),
    allowForce: allowForce.optional(),
    allowDelete: allowDelete.optional(),
    pushers: pushers.optional(),
  },
  result: Protection,
});

export const deleteProtection = method('protection.delete', {
  summary: 'Removes a rule for protected branches.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, id: z.int() },
  result: Done,
});
