import { hash } from 'node:crypto';
import type { CommitInput, FileInput } from './tasks.ts';

export type StoredField = 'path' | 'author' | 'raw_id' | 'parents' | 'added' | 'removed' | 'changed';

/** All of a document but its text. */
export interface Head {
  /** Orders the hits of a repository: files by path, commits from the newest. */
  key: string;
  /** The exact path of a file, or the hash of a commit. */
  name: string;
  date?: number;
  fields: Partial<Record<StoredField, string[]>>;
}

export interface Document {
  identity: bigint;
  head: Head;
  text: string;
}

/** Keys go into paging cursors, whose length is limited. */
const LONGEST_KEY = 240;
const LATEST_DATE = 9e15;

export const identityOf = (text: string): bigint => hash('sha256', text, 'buffer').readBigUInt64LE();

export function fileDocument({ identity, path, shownPath }: FileInput, text: string): Document {
  const key = path.length > LONGEST_KEY ? path.slice(0, LONGEST_KEY) + hash('sha1', path) : path;
  return { identity: identityOf(identity), head: { key, name: path, fields: { path: [shownPath] } }, text };
}

export function commitDocument({ id, author, date, message, ...lists }: CommitInput): Document {
  const age = LATEST_DATE - Math.min(Math.max(date, 0), LATEST_DATE);
  const key = `${String(age).padStart(16, '0')}${id}`;
  const fields = { author: [author], raw_id: [id], ...lists };
  return { identity: identityOf(id), head: { key, name: id, date, fields }, text: message };
}
