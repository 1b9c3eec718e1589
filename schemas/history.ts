import { z } from 'zod';

export const RepoType = z.enum(['git', 'hg']);
export type RepoType = z.infer<typeof RepoType>;

/** Each system's own word, for messages. */
export const commitNouns: Record<RepoType, string> = { git: 'commit', hg: 'changeset' };

export const ObjectFormat = z.enum(['sha1', 'sha256']);
export type ObjectFormat = z.infer<typeof ObjectFormat>;

export const RefFormat = z.enum(['files', 'reftable']);
export type RefFormat = z.infer<typeof RefFormat>;

export const ChangesetSummary = z.object({
  id: z.string().describe('Full hash.'),
  revision: z.int().describe('Position in the history, counted from 0.'),
  author: z.string().describe('`Name <address>`.'),
  message: z.string(),
  date: z.number().describe('Unix milliseconds.'),
  cut: z
    .array(z.enum(['author', 'message']))
    .optional()
    .describe('The fields that are too long, and hold only their start.'),
});
export type ChangesetSummary = z.infer<typeof ChangesetSummary>;

export const isCut = z
  .boolean()
  .optional()
  .describe('Present if the name is too long, and only its start is given.');

const NamedHashes = z.array(z.object({ name: z.string(), id: z.string() }));

export const Refs = z.object({
  branches: NamedHashes,
  tags: NamedHashes,
  bookmarks: NamedHashes,
  topics: NamedHashes.optional().describe('Absent if there is none.'),
});
export type Refs = z.infer<typeof Refs>;

export const RefChange = z.object({
  kind: z.enum(['branch', 'tag', 'bookmark', 'topic', 'other']),
  name: z.string().describe('Short name; for `other`, the full ref.'),
  isCut,
  before: z.string().nullable().describe('Null if the ref was created.'),
  after: z.string().nullable().describe('Null if the ref was deleted.'),
});
export type RefChange = z.infer<typeof RefChange>;
