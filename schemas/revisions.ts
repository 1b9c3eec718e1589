// Apart from browse.ts, so that the browser can have these without zod.
import type { RefKind } from './browse.ts';

export interface NamedRef {
  kind: RefKind;
  name: string;
}

/** What stands before a name to say which kind of ref is meant. `rev` says nothing. */
const PREFIXES = { branch: 'branch', tag: 'tag', bookmark: 'book', topic: 'topic' } satisfies Record<
  RefKind,
  string
>;
const KINDS = Object.keys(PREFIXES) as RefKind[];

/** The landing revision of a repository for which nobody has chosen one. */
export const NO_LANDING_REV = 'rev:tip';

/** The revision that means this ref, whatever else has its name. */
export const revOf = ({ kind, name }: NamedRef): string => `${PREFIXES[kind]}:${name}`;

export function parseRev(rev: string): { kind: RefKind | undefined; name: string } {
  const [, prefix, name = ''] = /^([a-z]+):(.+)$/s.exec(rev) ?? [];
  const kind = KINDS.find((each) => PREFIXES[each] === prefix);
  return { kind, name: kind || prefix === 'rev' ? name : rev };
}

type Kinded = { kind: string | undefined } | null | undefined;

/** Whether a ref of this kind lasts, and so can be merged into, protected or the default. */
export const isLastingBranch = (ref: Kinded): boolean => ref?.kind === 'branch' || ref?.kind === 'bookmark';

/** Whether commits can be added to a ref of this kind. */
export const isBranchLike = (ref: Kinded): boolean => isLastingBranch(ref) || ref?.kind === 'topic';

/**
 * After a prefix, a colon may stand for a slash, as neither system lets a new name hold one. Such a revision is one
 * segment of an address, which `%2F` is not behind every proxy.
 */
export function asOneSegment(rev: string): string {
  const { kind, name } = parseRev(rev);
  return kind && !name.includes(':') ? rev.replaceAll('/', ':') : rev;
}

/** Whether a browser would drop or resolve a part of this name in an address. Mercurial allows such names. */
export const hasDotSegments = (name: string): boolean => /(^|\/)\.{0,2}(\/|$)/.test(name);

/** Whether this name means its ref without a prefix, provided that no other ref has it. */
export const isPlainName = (name: string): boolean =>
  !/^(tip|\d+|[\da-f]{40,64})$|:/.test(name) && !hasDotSegments(name);

/** The names that a revision may mean, best first. */
export function namesIn(rev: string): string[] {
  const { kind, name } = parseRev(rev);
  return kind && name.includes(':') ? [name, name.replaceAll(':', '/')] : [name];
}
