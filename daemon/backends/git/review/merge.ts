import { copyFile, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import type { ProgramOptions } from '../../../base/system/program.ts';
import type { CommitWords, PreparedCommit } from '../../../vcs/contract/editor.ts';
import type { MergeOrder, Trial } from '../../../vcs/contract/review-storage.ts';
import { formatCommit } from '../edit/editor.ts';
import { formatVariables, INIT } from '../repo/formats.ts';
import { Git, gitFailure } from '../repo/git-program.ts';
import { borrowing, keptObjects } from '../repo/kept-objects.ts';
import { objectsUsedBy } from '../repo/lfs-objects.ts';
import { writePack } from '../repo/write-pack.ts';

const USAGE_ERROR = 129;

/** A repository that only borrows the target's objects: with no configuration, it knows only git's own merge drivers. */
interface MergeRepo {
  git: Git;
  options: ProgramOptions & { env: Record<string, string> };
}

async function openMergeRepo(program: string, order: MergeOrder): Promise<MergeRepo> {
  const { id, head, targetPath, workDir, signal } = order;
  const { gitDir } = await Git.at(program, targetPath);
  const env = {
    ...formatVariables({ objectFormat: head.length === 64 ? 'sha256' : 'sha1', refFormat: 'files' }),
    GIT_CONFIG_GLOBAL: join(workDir, 'no-global-config'),
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_ATTR_NOSYSTEM: '1',
    ...borrowing(join(gitDir, 'objects'), keptObjects(gitDir, id)),
  };
  const [git, options] = [new Git(program, workDir), { cwd: workDir, env, signal }];
  await git.run(INIT, options);
  if (await exists(join(gitDir, 'shallow')))
    await copyFile(join(gitDir, 'shallow'), join(workDir, 'shallow'));
  return { git, options };
}

/** As in a checkout of the target, its `.gitattributes` files decide how files are merged. git reads them only from there. */
async function checkOutAttributes({ git, options }: MergeRepo, order: MergeOrder): Promise<ProgramOptions> {
  const cwd = join(order.workDir, 'checkout');
  await mkdir(cwd);
  const inCheckout = { ...options, cwd, env: { ...options.env, GIT_WORK_TREE: cwd } };
  // It fails where there are none.
  await git.attempt(
    [
      '-c',
      'core.symlinks=false',
      'restore',
      `--source=${order.targetHead}`,
      '--',
      ':(glob)**/.gitattributes',
    ],
    inCheckout,
  );
  return inCheckout;
}

async function mergeTrees(mergeRepo: MergeRepo, order: MergeOrder): Promise<Trial & { tree?: string }> {
  const [{ git }, options] = [mergeRepo, await checkOutAttributes(mergeRepo, order)];
  const args = [
    'merge-tree',
    '--write-tree',
    '-z',
    '--name-only',
    '--no-messages',
    order.targetHead,
    order.head,
  ];
  const { exitCode, stdout, stderr } = await git.attempt(args, options);
  const [tree, ...conflicts] = stdout.toString('latin1').split('\0').filter(Boolean);
  if (exitCode === 0) return { outcome: 'merge', tree };
  if (exitCode === 1 && tree) return { outcome: 'conflicts', conflicts };
  if (exitCode === USAGE_ERROR)
    return { outcome: 'impossible', obstacle: 'merging needs git 2.38 on the server' };
  throw gitFailure(args, stderr);
}

export async function tryMerge(program: string, order: MergeOrder): Promise<Trial> {
  const mergeRepo = await openMergeRepo(program, order);
  const args = ['merge-base', '--is-ancestor', order.targetHead, order.head];
  const { exitCode } = await mergeRepo.git.attempt(args, mergeRepo.options);
  return exitCode === 0 ? { outcome: 'fastForward' } : mergeTrees(mergeRepo, order);
}

export async function prepareMerge(
  program: string,
  order: MergeOrder,
  words: CommitWords,
  fastForward: boolean,
): Promise<PreparedCommit> {
  const { head, branch, targetHead, workDir, signal } = order;
  const mergeRepo = await openMergeRepo(program, order);
  const { git, options } = mergeRepo;
  let changeset = head;
  if (!fastForward) {
    const { tree } = await mergeTrees(mergeRepo, order);
    if (!tree) throw new Error('a merge that was tried has failed');
    const input = formatCommit(tree, [targetHead, head], words);
    [changeset = ''] = await git.lines(['hash-object', '-w', '-t', 'commit', '--stdin'], {
      ...options,
      input,
    });
  }

  const path = join(workDir, 'merge.pack');
  const revisions = [changeset, `^${targetHead}`, ...(order.isInTarget ? [`^${head}`] : [])];
  await writePack(git, { revisions, env: options.env, path, room: Infinity, signal });
  const { sourcePath, targetPath } = order;
  const source =
    sourcePath === undefined || sourcePath === targetPath ? undefined : await Git.at(program, sourcePath);
  const largeFiles = source ? await objectsUsedBy(git, [head, `^${targetHead}`], options, source.gitDir) : [];
  const move = { kind: branch.kind, name: branch.name, before: targetHead, after: changeset };
  return { changeset, data: path, moves: [move], largeFiles: () => Promise.resolve(largeFiles) };
}
