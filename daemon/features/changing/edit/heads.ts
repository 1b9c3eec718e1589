import { AppError } from '../../../../schemas/errors.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { isBranchLike, parseRev } from '../../../../schemas/revisions.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Branch, Editor } from '../../../vcs/contract/editor.ts';
import type { History, RawRef } from '../../../vcs/contract/history.ts';
import { isSameRef } from '../../../vcs/contract/refs.ts';
import type { VcsTools } from '../../../vcs/contract/tools.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import { toExact } from '../../reading/browse/names.ts';

/** Where a commit can go. */
export interface Head {
  branch: Branch;
  /** Names the branch in calls. */
  rev: string;
  /** Null in an empty repository. */
  id: string | null;
}

export interface Target {
  repo: RepoRecord;
  path: string;
  history: History;
  editor: Editor;
}

export function targetOf(
  { catalog, histories, editors }: { catalog: Catalog; histories: Histories; editors: VcsTools['editors'] },
  ref: Ref,
): Target {
  const repo = catalog.requireRepo(ref);
  return { repo, path: catalog.pathOf(repo), history: histories.of(repo), editor: editors[repo.type] };
}

/** Takes a branch, a bookmark or the head of one; without `rev`, where pages start. Undefined if there is no such revision. */
export async function findHead(
  { histories, backends }: { histories: Histories; backends: Backends },
  { repo, path, history }: Target,
  rev: string | undefined,
  field: string,
): Promise<Head | undefined> {
  const [found, refs] = await Promise.all([
    rev === undefined ? histories.landingBranch(repo, history) : histories.identify(history, rev),
    history.refs(),
  ]);
  if (!found) {
    if (refs.length > 0) return undefined;
    const branch = await backends.require(repo.type).defaultBranch(path);
    const [name, given] = [toExact(branch.name), parseRev(rev ?? 'tip')];
    const isMeant = (given.kind ?? branch.kind) === branch.kind && [name, 'tip'].includes(given.name);
    return isMeant ? { branch, rev: name, id: null } : undefined;
  }

  const { id } = found;
  const choices = await filterPaced(refs, (ref) => ref.id === id && isBranchLike(ref));
  const wanted = found.ref ?? (await histories.defaultBranch(repo, history))?.ref;
  const ref =
    choices.find((each) => isSameRef(each, wanted)) ??
    (found.ref ? undefined : (choices.find(({ kind }) => kind === 'branch') ?? choices[0]));
  if (!ref) {
    // The name and the refs were read at different moments.
    const hasMoved = found.ref ? isBranchLike(found.ref) : rev && (await histories.find(history, rev)) !== id;
    if (hasMoved) throw new AppError('conflict', 'the branch has just changed; try again', { field });
    const message = `only the head of a branch can be changed, and \`${rev}\` is not a branch or its head`;
    throw new AppError('invalid_input', message, { field });
  }
  const obstacle = await obstacleAt(history, ref);
  if (obstacle)
    throw new AppError('conflict', `${ref.kind} \`${histories.show(ref.name)}\` ${obstacle}`, { field });

  return { branch: ref, rev: await histories.shortRevOf(refs, { id, ref }), id };
}

async function obstacleAt(history: History, { kind, id }: RawRef): Promise<string | undefined> {
  const { marks, branch } = (await history.changesets([id]))[0]!;
  const mark = marks.find((each) => each === 'closed' || each === 'obsolete');
  if (mark) return `cannot be changed here, since its head is ${mark}`;
  if (kind !== 'bookmark' || branch === null) return undefined;
  // As with `hg push -B`, a bookmark may start a head beside other bookmarks, but not beside an unnamed one.
  const excluded = (await history.refs()).filter((ref) => ref.kind === 'bookmark').map((ref) => ref.id);
  const { ids } = await history.log({ oldest: id, excluded, branch, skip: 0, limit: 2 });
  return ids.some((other) => other !== id)
    ? 'has newer changesets on top of it, and only the head of a branch can be changed'
    : undefined;
}
