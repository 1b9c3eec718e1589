import { copyFile, readdir, rm, symlink } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { makeFolder, renameDurably, syncPath } from '../../../base/system/files.ts';
import type { Lease } from '../../../base/system/lease.ts';
import { runProgram } from '../../../base/system/program.ts';
import { programFailure } from '../../../base/system/supervised.ts';
import type { Pointer } from '../../../vcs/contract/large-files.ts';
import {
  CANDIDATES,
  nothingLeft,
  outOfRoom,
  stepConflicts,
  type MergeOrder,
  type MergePlan,
  type ReviewStorage,
  type Trial,
} from '../../../vcs/contract/review-storage.ts';
import { linkLargeFiles } from '../../../vcs/large-files/links.ts';
import { ENVIRONMENT, userOf } from '../edit/editor.ts';
import { WITH_EXTENSION } from '../process/process.ts';
import { notingPid, storeLease } from '../upkeep/locks.ts';
import { keptBundle, keptFolder } from './kept-bundles.ts';
import type { PreparedCommit } from '../../../vcs/contract/editor.ts';

type Merged = { changeset: string; conflicts?: string[] } | { isEmpty: true } | { obstacle: string };

const mergeFields = ({
  id,
  targetPath,
  head,
  targetHead,
  base,
  branch,
  isInTarget,
  ...order
}: MergeOrder): object => ({
  target: targetPath,
  source: order.sourcePath ?? null,
  keptLargeFiles: order.keptLargeFiles,
  bundle: keptBundle(targetPath, id, head),
  head,
  targetHead,
  base: base ?? null,
  isInTarget,
  bookmark: branch.kind === 'bookmark' ? branch.name : null,
});

/** The LFS objects of files that a merge has joined line by line. */
const newObjectsOf = ({ workDir }: MergeOrder): string => join(workDir, 'objects');

async function copyDurably(from: string, to: string): Promise<void> {
  const draft = join(dirname(to), 'draft');
  await copyFile(from, draft);
  await syncPath(draft);
  await renameDurably(draft, to);
}

export function hgReviewStorage({ hg_path, worker_timeout }: Settings): ReviewStorage {
  /** With no configuration at all, so with no hook and no merge tool. */
  async function ask<Answer>(
    task: string,
    order: object,
    signal: AbortSignal,
    lease?: Lease,
  ): Promise<Answer> {
    const command = [hg_path, WITH_EXTENSION, 'faliro-review', task];
    const [program, ...args] = lease ? notingPid(lease, command) : command;
    const { exitCode, stdout, stderr } = await runProgram(program!, args, {
      cwd: '/',
      env: { ...ENVIRONMENT, HGRCPATH: '' },
      input: JSON.stringify(order),
      signal,
    });
    if (exitCode === 0) return JSON.parse(stdout.toString()) as Answer;
    throw programFailure(`Mercurial could not ${task} the changesets of a pull request`, stderr);
  }

  /** A `plain` bundle has only changesets, and all that the target's head lacks. */
  async function merge(
    order: MergeOrder,
    { words, ...plan }: MergePlan,
    plain = false,
  ): Promise<PreparedCommit & { data: string }> {
    const output = join(order.workDir, 'merge.hg');
    const { author, message, time } = words;
    const places = { clone: join(order.workDir, 'clone'), output, newObjects: newObjectsOf(order) };
    await makeFolder(places.newObjects);
    const fields = { ...mergeFields(order), ...plan, ...places, plain, user: userOf(author), message, time };
    const lease = storeLease(order.targetPath, worker_timeout);
    const commit = (): Promise<Merged> => ask('merge', fields, order.signal, lease);
    const merged = await lease.during(async () => '', commit, order.signal);
    if ('obstacle' in merged) throw new AppError('conflict', `${merged.obstacle}; nothing was merged`);
    if ('isEmpty' in merged) throw nothingLeft();
    if (merged.conflicts) throw stepConflicts(merged.changeset, merged.conflicts);
    for (const digest of await readdir(places.newObjects)) await syncPath(join(places.newObjects, digest));
    const largeFiles = (digest: string): string[] => [
      join(places.newObjects, digest),
      ...order.largeFiles(digest),
    ];
    return { changeset: merged.changeset, data: output, moves: [], largeFiles };
  }

  return {
    folderOf: ({ targetPath, id }) => Promise.resolve(keptFolder(targetPath, id)),

    async keep({ id, targetPath, sourcePath, head, base, covered, room, signal }) {
      const [folder, bundle] = [keptFolder(targetPath, id), keptBundle(targetPath, id, head)];
      const draft = join(folder, 'draft');
      await makeFolder(folder);
      try {
        await rm(draft, { force: true });
        const order = { source: sourcePath, head, base, room, output: draft };
        const outcome = await ask<Pointer[] | 'tooLarge' | 'treeManifests'>('copy', order, signal);
        if (outcome === 'tooLarge') throw outOfRoom();
        if (outcome === 'treeManifests')
          throw new AppError('conflict', 'a repository with tree manifests cannot have pull requests');
        await syncPath(draft);
        await renameDurably(draft, bundle);
        for (const earlier of covered.filter((other) => other !== head)) {
          await symlink(basename(bundle), draft);
          await renameDurably(draft, keptBundle(targetPath, id, earlier));
        }
        return sourcePath === targetPath ? [] : outcome;
      } finally {
        await rm(draft, { force: true });
      }
    },

    pullCommand: (_id, head) => `hg pull {url} -r ${head.slice(0, 12)}`,
    tryMerge: (order, withPaths) => ask<Trial>('try', { ...mergeFields(order), withPaths }, order.signal),

    prepareMerge: (order, plan) => merge(order, plan),

    candidates: {
      async keep(order, plan) {
        const { changeset, data } = await merge(order, plan, true);
        await makeFolder(keptFolder(order.targetPath, CANDIDATES));
        // The work folder may be on another file system than a repository that is linked in.
        await copyDurably(data, keptBundle(order.targetPath, CANDIDATES, changeset));
        // A build of the candidate needs them, and finds them among those of the pull request.
        const made = await readdir(newObjectsOf(order));
        await linkLargeFiles(
          { pathOf: (digest) => join(order.keptLargeFiles, digest) },
          made.map((digest) => ({ digest, path: join(newObjectsOf(order), digest) })),
        );
        return changeset;
      },
      drop: (targetPath, changeset) => rm(keptBundle(targetPath, CANDIDATES, changeset), { force: true }),
    },
  };
}
