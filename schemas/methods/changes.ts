import { z } from 'zod';
import { JournalEntry, LISTED_REFS, PushCause } from '../events/index.ts';
import { RefChange } from '../history.ts';
import { method, pageOf, paging } from '../method.ts';
import { RepoRef } from '../names.ts';
import { repoReader } from './repos.ts';

export const Change = z
  .object({
    number: z.int().describe('Counts from 1 in each repository, without gaps.'),
    time: JournalEntry.shape.time,
    cause: z
      .enum([...PushCause.exclude(['largeFile']).options, 'found'])
      .describe('`found` lists the refs that a repository had before its first recorded change.'),
    actor: JournalEntry.shape.actor,
    pushId: z.string().nullable().describe('As in its receipt.'),
    refCount: z.int(),
  })
  .meta({ id: 'Change' });
export type Change = z.infer<typeof Change>;

export const listChanges = method('change.list', {
  summary: "Lists every change of a repository's refs, phases and obsolescence markers, newest first.",
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef, ...paging },
  result: pageOf(Change),
});

export const listChangedRefs = method('change.listRefs', {
  summary: `Lists all the refs that one change moved, ${LISTED_REFS} to a page.`,
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef, number: z.int().min(1), after: paging.after },
  result: pageOf(RefChange),
});
