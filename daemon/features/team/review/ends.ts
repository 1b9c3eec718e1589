// The two ends of a pull request: what users name, and where that is now.
import { AppError } from '../../../../schemas/errors.ts';
import { isBranchLike, isLastingBranch } from '../../../../schemas/revisions.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { History, RawRef } from '../../../vcs/contract/history.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import type { IterationRecord, PullRequestRecord, RefName } from './records.ts';

export interface End {
  ref: RefName;
  id: string;
}

/** A hash, a number, `tip` and whatever follows `rev:` are of the kind `rev`. */
export async function nameEnd(
  histories: Histories,
  repo: RepoRecord,
  rev: string,
  field: string,
): Promise<End> {
  const { history, id } = await histories.at(repo.id, rev, field);
  const ref = rev.startsWith('rev:') ? undefined : (await histories.identify(history, rev))?.ref;
  return {
    id,
    ref: ref ? { kind: ref.kind, name: histories.showName(ref.name) } : { kind: 'rev', name: id },
  };
}

export async function nameTarget(
  histories: Histories,
  repo: RepoRecord,
  given: string | undefined,
): Promise<End> {
  const landing = given === undefined ? await histories.landingBranch(repo) : undefined;
  const rev = given ?? (landing ? histories.revOf(landing) : 'tip');
  const end = await nameEnd(histories, repo, rev, 'base');
  if (isLastingBranch(end.ref)) return end;
  throw new AppError('invalid_input', `base: \`${rev}\` is not a branch or bookmark to merge into`, {
    field: 'base',
  });
}

/** Undefined if it is gone, or is nothing that moves. */
export async function findRef(
  histories: Histories,
  history: History,
  wanted: RefName,
): Promise<RawRef | undefined> {
  if (!isBranchLike(wanted)) return undefined;
  return (await histories.refsShownAs(history, wanted.name)).find(({ kind }) => kind === wanted.kind);
}

/** A named branch may have several heads. The target is the one that has grown from where it was. */
export async function findTarget(
  histories: Histories,
  history: History,
  { target, targetHead: former }: PullRequestRecord,
): Promise<RawRef | undefined> {
  const ref = await findRef(histories, history, target);
  if (ref?.kind !== 'branch' || former === undefined || ref.id === former) return ref;
  if ((await history.resolve(former)) !== former) return ref;
  if ((await history.changesets([former]))[0]!.branch === null) return ref;
  const [id] = (await history.log({ oldest: former, branch: ref.name, skip: 0, limit: 1 })).ids;
  if (id === undefined) return ref;
  const { marks } = (await history.changesets([id]))[0]!;
  return marks.includes('closed') || marks.includes('obsolete') ? ref : { ...ref, id };
}

/** So many changesets of another head are searched for a copy of one under review. */
const MOST_SEARCHED = 100;

/**
 * Where the source is now. Of the heads of a named branch, that is the one that has grown from the iteration or
 * has replaced it. `other` is a newer head that is neither, and that no bookmark explains.
 */
export async function findSource(
  histories: Histories,
  history: History,
  { source }: PullRequestRecord,
  { head, changesets }: IterationRecord,
): Promise<{ id: string; other?: string } | undefined> {
  const ref = await findRef(histories, history, source);
  if (ref?.kind !== 'branch' || ref.id === head) return ref;
  const tip = (await history.changesets([ref.id]))[0]!;
  if (tip.branch === null) return ref;

  const start = await findSurvivor(history, changesets);
  const excluded = start ? [start] : [];
  const { ids } = await history.log({ heads: [tip.id], excluded, skip: 0, limit: MOST_SEARCHED });
  const sources = (await history.changesets(ids)).flatMap(({ copiedFrom = [] }) => copiedFrom);
  if (sources.some((id) => changesets.includes(id))) return ref;

  const hasBookmark = tip.refs.some(({ kind }) => kind === 'bookmark');
  if (!start) return hasBookmark ? undefined : ref;
  const [id = start] = (await history.log({ oldest: start, branch: ref.name, skip: 0, limit: 1 })).ids;
  return id === tip.id || hasBookmark ? { id } : { id, other: tip.id };
}

/** The newest of these changesets, or what it was rewritten as, that is neither pruned nor stripped. */
async function findSurvivor(history: History, changesets: string[]): Promise<string | undefined> {
  for (const id of changesets.slice(0, MOST_SEARCHED)) {
    const successors = await history.successors(id);
    const survivor = successors ? successors.at(-1) : await history.resolve(id);
    if (survivor) return survivor;
  }
  return undefined;
}

/** Whether `id` is `head` or one of its ancestors. */
export async function reaches(history: History, head: string, id: string): Promise<boolean> {
  return (await history.resolve(id)) === id && (await history.mergeBases(head, id)).includes(id);
}

/** The same, or else for all that `id` was rewritten as: its author may rebase and publish it in one push. */
export async function hasLanded(history: History, head: string, id: string): Promise<boolean> {
  if (await reaches(history, head, id)) return true;
  const successors = (await history.successors(id)) ?? [];
  const landed = await Promise.all(successors.map((each) => reaches(history, head, each)));
  return landed.length > 0 && landed.every(Boolean);
}

export const isSameEnd = (one: RefName, other: RefName): boolean =>
  one.kind === other.kind && one.name === other.name;
