import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { CommitWords, PreparedCommit } from '../../../vcs/contract/editor.ts';
import {
  type MergeOrder,
  type MergePlan,
  nothingLeft,
  stepConflicts,
  type Trial,
} from '../../../vcs/contract/review-storage.ts';
import { formatCommit, signature } from '../edit/editor.ts';
import { writePack } from '../repo/write-pack.ts';
import { type Merged, MergeRepo } from './merge-repo.ts';

const mergeWhole = async (repo: MergeRepo, { targetHead, base, head }: MergeOrder): Promise<Merged> =>
  base ? repo.apply(await repo.treeOf(targetHead), base, head) : repo.merge(targetHead, head);

async function isAhead(
  { git, options }: MergeRepo,
  { targetHead, base, head }: MergeOrder,
): Promise<boolean> {
  return !base && git.isAncestor(targetHead, head, options);
}

export async function tryMerge(program: string, order: MergeOrder, withPaths: boolean): Promise<Trial> {
  const repo = await MergeRepo.open(program, order);
  const merged: Merged = (await isAhead(repo, order))
    ? { outcome: 'fastForward', tree: order.head }
    : await mergeWhole(repo, order);
  if (!withPaths || !merged.tree) return merged;
  return { ...merged, paths: await repo.git.changedPaths(order.targetHead, merged.tree, repo.options) };
}

function requireTree(merged: Merged, changeset: string): string {
  if ('obstacle' in merged) throw new AppError('conflict', merged.obstacle);
  if ('conflicts' in merged) throw stepConflicts(changeset, merged.conflicts);
  return merged.tree!;
}

/** Keeps the author and the message byte for byte. A signature would no longer hold, and so is left out. */
function copyCommit(original: string, tree: string, parent: string, words: CommitWords): Buffer {
  const end = `${original}\n`.indexOf('\n\n');
  const header = (name: string): string =>
    original
      .slice(0, end)
      .split('\n')
      .find((line) => line.startsWith(`${name} `))
      ?.concat('\n') ?? '';
  return Buffer.concat([
    Buffer.from(`tree ${tree}\nparent ${parent}\n${header('author')}`, 'latin1'),
    Buffer.from(`committer ${signature(words)}\n`),
    Buffer.from(`${header('encoding')}\n${original.slice(end + 2)}`, 'latin1'),
  ]);
}

async function rebase(
  repo: MergeRepo,
  { targetHead }: MergeOrder,
  { changesets, words }: MergePlan,
): Promise<string> {
  let [tip, tree] = [targetHead, await repo.treeOf(targetHead)];
  for (const id of changesets) {
    const original = (await repo.git.run(['cat-file', 'commit', id], repo.options)).toString('latin1');
    const [, own, parent = ''] = /^tree (\w+)\nparent (\w+)\n/.exec(original) ?? [];
    const next = requireTree(await repo.apply(tree, parent, id), id);
    // As in `git rebase`, a commit goes if the target has its changes, and stays if it never had any.
    if (next === tree && own !== (await repo.treeOf(parent))) continue;
    [tip, tree] = [await repo.writeCommit(copyCommit(original, next, tip, words)), next];
  }
  if (tip === targetHead) throw nothingLeft();
  return tip;
}

async function commit(repo: MergeRepo, order: MergeOrder, plan: MergePlan): Promise<string> {
  const { head, targetHead } = order;
  const { method, words } = plan;
  if (plan.fastForward) return head;
  if (method === 'rebase') return (await isAhead(repo, order)) ? head : rebase(repo, order, plan);
  const tree = requireTree(await mergeWhole(repo, order), head);
  if (method === 'squash' && tree === (await repo.treeOf(targetHead))) throw nothingLeft();
  return repo.writeCommit(formatCommit(tree, method === 'squash' ? [targetHead] : [targetHead, head], words));
}

export async function prepareMerge(
  program: string,
  order: MergeOrder,
  plan: MergePlan,
): Promise<PreparedCommit> {
  const { head, branch, targetHead, workDir, signal } = order;
  const repo = await MergeRepo.open(program, order);
  const { git, options } = repo;
  const changeset = await commit(repo, order, plan);

  const path = join(workDir, 'merge.pack');
  const revisions = [changeset, `^${targetHead}`, ...(order.isInTarget ? [`^${head}`] : [])];
  await writePack(git, { revisions, env: options.env, path, room: Infinity, signal });
  const move = { kind: branch.kind, name: branch.name, before: targetHead, after: changeset };
  return { changeset, data: path, moves: [move], largeFiles: order.largeFiles };
}
