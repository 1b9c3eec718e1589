import type { RefChange } from '../../../schemas/history.ts';
import { cutBytes, ELLIPSIS, NAME_BYTES } from './extent.ts';
import { forEachPaced, joinPaced } from '../../base/system/pace.ts';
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

/** The likeliest default branch where none is set, best first. */
export const USUAL_BRANCHES = ['main', 'master', 'trunk'];

const PREFIXES = {
  branch: 'refs/heads/',
  tag: 'refs/tags/',
  bookmark: 'refs/bookmarks/',
  topic: 'refs/topics/',
  other: '',
};

/** As Git names it, and as hooks see it in both systems. Unique within a repository. */
export const fullRefName = ({ kind, name }: RefName): Bytes => PREFIXES[kind] + name;

export const isSameRef = (one: RefName, other: RefName | undefined): boolean =>
  one.kind === other?.kind && one.name === other.name;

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

async function byFullName(refs: RefValue[]): Promise<Map<Bytes, RefValue>> {
  const found = new Map<Bytes, RefValue>();
  await forEachPaced(refs, (ref) => found.set(fullRefName(ref), ref));
  return found;
}

/** What leads from one state of a repository's refs to another. */
export async function movesBetween(before: RefValue[], after: RefValue[]): Promise<RefMove[]> {
  const old = await byFullName(before);
  const moves: RefMove[] = [];
  await forEachPaced(after, (ref) => {
    const id = old.get(fullRefName(ref))?.id ?? null;
    old.delete(fullRefName(ref));
    if (id !== ref.id) moves.push({ ...creationOf(ref), before: id });
  });
  await forEachPaced(old.values(), ({ kind, name, id }) =>
    moves.push({ kind, name, before: id, after: null }),
  );
  return moves;
}

/** What hooks read: `<old id> <new id> <full name>` on a line for each move, with zeros for no ref. */
export function hookInput(moves: RefMove[]): Promise<Buffer> {
  return joinPaced(moves, (move) => {
    const none = '0'.repeat((move.before ?? move.after ?? '').length);
    // A pusher chooses the names, and must not be able to start a line with one.
    const name = fullRefName(move).replace(/[^ -~\x80-\xff]/g, '?');
    return `${move.before ?? none} ${move.after ?? none} ${name}\n`;
  });
}

/** `overtaken`: another program has moved one of the refs elsewhere, so nobody can tell. */
export type Fate = 'applied' | 'absent' | 'overtaken';

/** Whether moves that were interrupted had begun to take effect, judged by the refs as they are now. */
export async function fateOf(moves: RefMove[], refs: RefValue[]): Promise<Fate> {
  const current = await byFullName(refs);
  const seen = new Set<Fate>();
  await forEachPaced(moves, (move) => {
    const id = current.get(fullRefName(move))?.id ?? null;
    seen.add(id === move.after ? 'applied' : id === move.before ? 'absent' : 'overtaken');
  });
  return seen.has('applied') ? 'applied' : seen.has('overtaken') ? 'overtaken' : 'absent';
}
