import { z } from 'zod';
import { isCut } from './history.ts';
import { Time } from './method.ts';

export const RefKind = z.enum(['branch', 'tag', 'bookmark', 'topic']);
export type RefKind = z.infer<typeof RefKind>;

export const KindAndName = z.object({ kind: RefKind, name: z.string() });

export const FileKind = z.enum(['folder', 'file', 'executable', 'link', 'subrepo']);
export type FileKind = z.infer<typeof FileKind>;

export const FileStatus = z.enum(['added', 'changed', 'removed', 'renamed', 'copied']);
export type FileStatus = z.infer<typeof FileStatus>;

export const LONGEST_REV = 1000;

export const Rev = z
  .string()
  .min(1)
  .max(LONGEST_REV)
  .describe(
    'A hash or its start, a number, `tip`, or the name of a ref, which may start with `branch:`, `tag:`, `book:`, `topic:` or `rev:`.',
  );

export const LONGEST_PATH = 4096;

export const FilePath = z
  .string()
  .max(LONGEST_PATH)
  .describe(
    'From the root. A byte 0xNN that is not UTF-8 stands as U+10FENN; the name as it is shown works too.',
  );

/** Users' text with its links. It is data, never HTML. */
export const RichText = z
  .array(
    z.object({
      text: z.string(),
      url: z.string().optional().describe('An outside link, such as to an issue tracker.'),
      changeset: z.string().optional().describe('A hash to link to in this repository.'),
      bold: z.boolean().optional(),
    }),
  )
  .meta({ id: 'RichText' });
export type RichText = z.infer<typeof RichText>;

/** A piece of a line, with its classes: those of highlight.js, and `changed` for a change within the line. */
export const Token = z
  .tuple([z.string(), z.string()])
  .meta({ id: 'Token', description: 'Text and classes.' });
export type Token = z.infer<typeof Token>;

export const Person = z
  .object({
    name: z.string(),
    email: z.string(),
    username: z.string().nullable().describe('The account that has this address.'),
  })
  .meta({ id: 'Person' });
export type Person = z.infer<typeof Person>;

export const ChangesetPart = z.enum([
  'message',
  'author',
  'committer',
  'branch',
  'refs',
  'parents',
  'children',
]);
export type ChangesetPart = z.infer<typeof ChangesetPart>;

export const Changeset = z
  .object({
    id: z.string(),
    revision: z.int().nullable().describe('Its place in the log, counted from 0.'),
    parents: z.array(z.string()),
    author: Person,
    date: Time,
    committer: Person.extend({ date: Time }).nullable().describe('Git only.'),
    message: z.string(),
    summary: RichText.describe('The first line of the message.'),
    branch: z.string().nullable().describe('Its named branch; Mercurial only.'),
    topic: z.string().optional().describe('Present on a Mercurial draft that is in a topic.'),
    refs: z.array(KindAndName),
    refCount: z.int().describe('Also counts those that `refs` leaves out.'),
    marks: z
      .array(z.string())
      .describe(
        'Such as `draft`, `obsolete`, `orphan` or `closed`. A Mercurial changeset that is no draft is public.',
      ),
    cut: z.array(ChangesetPart).describe('The fields that are too long, and hold only their start.'),
  })
  .meta({ id: 'Changeset' });
export type Changeset = z.infer<typeof Changeset>;

export const FileEntry = z
  .object({
    path: FilePath,
    shownPath: z.string().describe('Decoded, for people.'),
    isCut,
    kind: FileKind,
    size: z.number().nullable(),
    isLarge: z.boolean().describe('Kept beside the history: in Git LFS, or as a Mercurial largefile.'),
    subrepo: z
      .object({
        revision: z.string(),
        url: z.string().nullable().describe('A web address, without credentials.'),
        repo: z.string().nullable().describe('Its name, if it is on this server and the caller can read it.'),
      })
      .nullable(),
  })
  .meta({ id: 'FileEntry' });
export type FileEntry = z.infer<typeof FileEntry>;
