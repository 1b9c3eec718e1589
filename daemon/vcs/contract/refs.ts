import type { RefChange } from '../../../schemas/history.ts';
import { cutBytes, ELLIPSIS, NAME_BYTES } from './extent.ts';
import type { Bytes } from './history.ts';

/** A ref with its exact name. Names of the kind `other` are whole, as `refs/notes/commits`. */
export interface RefName {
  kind: RefChange['kind'];
  name: Bytes;
}

export interface RefValue extends RefName {
  id: string;
}

/** Null stands for no ref. */
export interface RefMove extends RefName {
  before: string | null;
  after: string | null;
}

const PREFIXES = { branch: 'refs/heads/', tag: 'refs/tags/', bookmark: 'refs/bookmarks/', other: '' };

/** As Git names it, and as hooks see it in both systems. Unique within a repository. */
export const fullRefName = ({ kind, name }: RefName): Bytes => PREFIXES[kind] + name;

export const showName = (name: Bytes): string => Buffer.from(name, 'latin1').toString();

export const toRefChange = (move: RefMove): RefChange =>
  move.name.length > NAME_BYTES
    ? { ...move, name: showName(cutBytes(move.name, NAME_BYTES)) + ELLIPSIS, isCut: true }
    : { ...move, name: showName(move.name) };

export const creationOf = ({ kind, name, id }: RefValue): RefMove => ({
  kind,
  name,
  before: null,
  after: id,
});

/** What leads from one state of a repository's refs to another. */
export function movesBetween(before: RefValue[], after: RefValue[]): RefMove[] {
  const old = new Map(before.map((ref) => [fullRefName(ref), ref]));
  const moves: RefMove[] = [];
  for (const ref of after) {
    const id = old.get(fullRefName(ref))?.id ?? null;
    old.delete(fullRefName(ref));
    if (id !== ref.id) moves.push({ ...creationOf(ref), before: id });
  }
  for (const { kind, name, id } of old.values()) moves.push({ kind, name, before: id, after: null });
  return moves;
}

/** What hooks read: `<old id> <new id> <full name>` on a line for each move, with zeros for no ref. */
export function hookInput(moves: RefMove[]): Buffer {
  const lines = moves.map((move) => {
    const none = '0'.repeat((move.before ?? move.after ?? '').length);
    // A pusher chooses the names, and must not be able to start a line with one.
    const name = fullRefName(move).replace(/[^ -~\x80-\xff]/g, '?');
    return `${move.before ?? none} ${move.after ?? none} ${name}\n`;
  });
  return Buffer.from(lines.join(''), 'latin1');
}

/** `overtaken`: another program has moved one of the refs elsewhere, so nobody can tell. */
export type Fate = 'applied' | 'absent' | 'overtaken';

/** Whether moves that were interrupted had begun to take effect, judged by the refs as they are now. */
export function fateOf(moves: RefMove[], refs: RefValue[]): Fate {
  const ids = new Map(refs.map((ref) => [fullRefName(ref), ref.id]));
  const idOf = (move: RefMove): string | null => ids.get(fullRefName(move)) ?? null;
  if (moves.some((move) => idOf(move) === move.after)) return 'applied';
  return moves.every((move) => idOf(move) === move.before) ? 'absent' : 'overtaken';
}
