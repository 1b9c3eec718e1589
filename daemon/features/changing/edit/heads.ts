import { AppError } from '../../../../schemas/errors.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Branch, Editor } from '../../../vcs/contract/editor.ts';
import type { History, RawRef } from '../../../vcs/contract/history.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import { fromExact, toExact } from '../../reading/browse/names.ts';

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

const PREFIXES = { branch: 'branch:', tag: 'tag:', bookmark: 'book:' };

/** Takes a branch, a bookmark or the head of one. Undefined if there is no such revision. */
export async function findHead(
  histories: Histories,
  { path, history, editor }: Target,
  rev: string,
  field: string,
): Promise<Head | undefined> {
  const [id, refs] = await Promise.all([histories.find(history, rev), history.refs()]);
  const isNamed = ({ kind, name }: Branch): boolean =>
    ['', 'rev:', PREFIXES[kind]].some(
      (prefix) => fromExact(rev) === prefix + name || rev === prefix + histories.show(name),
    );
  const isTip = /^(rev:)?tip$/.test(rev);
  if (id === undefined) {
    if (refs.length > 0) return undefined;
    const branch = await editor.firstBranch(path);
    const isMeant = isNamed(branch) || isTip;
    return isMeant ? { branch, rev: toExact(branch.name), id: null } : undefined;
  }

  const here = refs.filter((ref) => ref.id === id);
  const named = isTip ? [] : await filterPaced(here, isNamed);
  const choices = (named.length > 0 ? named : here).filter(({ kind }) => kind !== 'tag');
  const main = await editor.mainBranch(path);
  const ref =
    choices.find(({ kind, name }) => kind === main.kind && name === main.name) ??
    // As in Mercurial, a name that is both means the bookmark.
    choices.find(({ kind }) => kind === (named.length > 0 ? 'bookmark' : 'branch')) ??
    choices[0];
  if (!ref) {
    const message = `only the head of a branch can be changed, and \`${rev}\` is not a branch or its head`;
    throw new AppError('invalid_input', message, { field });
  }
  const obstacle = await obstacleAt(history, ref);
  if (obstacle)
    throw new AppError('conflict', `${ref.kind} \`${histories.show(ref.name)}\` ${obstacle}`, { field });

  const isPlain =
    ref.name !== 'tip' &&
    refs.filter(({ name }) => name === ref.name).length === 1 &&
    (await history.resolve(ref.name)) === id;
  return { branch: ref, rev: (isPlain ? '' : PREFIXES[ref.kind]) + toExact(ref.name), id };
}

async function obstacleAt(history: History, { kind, id }: RawRef): Promise<string | undefined> {
  const { marks, branch } = (await history.changesets([id]))[0]!;
  const mark = marks.find((each) => each === 'closed' || each === 'obsolete');
  if (mark) return `cannot be changed here, since its head is ${mark}`;
  if (kind !== 'bookmark' || branch === null) return undefined;
  const { ids } = await history.log({ oldest: id, branch, skip: 0, limit: 2 });
  return ids.some((other) => other !== id)
    ? 'has newer changesets on top of it, and only the head of a branch can be changed'
    : undefined;
}
