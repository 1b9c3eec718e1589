import { z } from 'zod';
import { FilePath, Rev } from '../browse.ts';
import { method } from '../method.ts';
import { Description, RepoRef } from '../names.ts';
import { repoWriter } from './repos.ts';

export const openFile = method('file.open', {
  summary: 'Prepares an online change: finds the branch and its head, and returns a text file to edit.',
  effect: 'read',
  permission: [{ needs: 'signIn' }, repoWriter],
  params: {
    repo: RepoRef,
    rev: Rev.optional().describe(
      'A branch, bookmark or topic, or the head of one. Where pages start if absent.',
    ),
    path: FilePath.optional(),
  },
  result: z.object({
    branch: z.string(),
    parent: z.string().nullable().describe('Null in an empty repository.'),
    text: z.string().nullable().describe('With line feeds. Null if the file is binary or too large.'),
  }),
});

const commit = {
  repo: RepoRef,
  branch: Rev,
  parent: z
    .string()
    .max(64)
    .nullable()
    .describe("The branch's head as `file.open` gave it. The change is refused if the branch has moved."),
  path: FilePath,
  message: Description.default('').describe('One is made up if it is empty.'),
};

const writing = {
  effect: 'write',
  permission: [repoWriter],
  result: z.object({
    changeset: z.string().nullable().describe('Null if nothing would change.'),
    output: z.string().describe('What hooks printed.'),
  }),
} as const;

export const addFile = method('file.add', {
  ...writing,
  summary: 'Commits a new file, under the locks, protections, quota and hooks of a push.',
  params: {
    ...commit,
    text: z.string().optional().describe('Give this or `base64`.'),
    base64: z.base64().optional(),
    replace: z.boolean().default(false).describe('Overwrites a file of that path, which keeps its mode.'),
  },
});

export const editFile = method('file.edit', {
  ...writing,
  summary: 'Commits a new text for a file, keeping its mode, encoding and line ends.',
  params: { ...commit, text: z.string() },
});

export const deleteFile = method('file.delete', {
  ...writing,
  summary: 'Commits the removal of a file.',
  params: commit,
});
