import { rm, symlink } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { makeFolder, renameDurably, syncPath } from '../../../base/system/files.ts';
import { runProgram } from '../../../base/system/program.ts';
import {
  type MergeOrder,
  outOfRoom,
  type ReviewStorage,
  type Trial,
} from '../../../vcs/contract/review-storage.ts';
import { ENVIRONMENT, userOf } from '../edit/editor.ts';
import { WITH_EXTENSION } from '../process/process.ts';
import { keptBundle, keptFolder } from './kept-bundles.ts';

const mergeFields = ({ id, targetPath, head, targetHead, branch, isInTarget }: MergeOrder): object => ({
  target: targetPath,
  bundle: keptBundle(targetPath, id, head),
  head,
  targetHead,
  isInTarget,
  bookmark: branch.kind === 'bookmark' ? branch.name : null,
});

export function hgReviewStorage({ hg_path }: Settings): ReviewStorage {
  /** With no configuration at all, so with no hook and no merge tool. */
  async function ask<Answer>(task: string, order: object, signal: AbortSignal): Promise<Answer> {
    const { exitCode, stdout, stderr } = await runProgram(hg_path, [WITH_EXTENSION, 'faliro-review', task], {
      cwd: '/',
      env: { ...ENVIRONMENT, HGRCPATH: '' },
      input: JSON.stringify(order),
      signal,
    });
    if (exitCode === 0) return JSON.parse(stdout.toString()) as Answer;
    if (stderr.includes('No space left on device'))
      throw new AppError('disk_full', 'disk full on the server');
    throw new Error(`Mercurial could not ${task} the changesets of a pull request: ${stderr}`);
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
        const outcome = await ask<'done' | 'tooLarge' | 'treeManifests'>('copy', order, signal);
        if (outcome === 'tooLarge') throw outOfRoom();
        if (outcome === 'treeManifests')
          throw new AppError('conflict', 'a repository with tree manifests cannot have pull requests');
        await syncPath(draft);
        await renameDurably(draft, bundle);
        for (const earlier of covered.filter((other) => other !== head)) {
          await symlink(basename(bundle), draft);
          await renameDurably(draft, keptBundle(targetPath, id, earlier));
        }
      } finally {
        await rm(draft, { force: true });
      }
    },

    pullCommand: (_id, head) => `hg pull {url} -r ${head.slice(0, 12)}`,
    tryMerge: (order) => ask<Trial>('try', mergeFields(order), order.signal),

    // Mercurial has no merge where one head descends from the other on one branch, so `fastForward` is not a choice.
    async prepareMerge(order, { author, message, time }) {
      const path = join(order.workDir, 'merge.hg');
      const places = { clone: join(order.workDir, 'clone'), output: path };
      const fields = { ...mergeFields(order), ...places, user: userOf(author), message, time };
      const changeset = await ask<string | null>('merge', fields, order.signal);
      if (!changeset)
        throw new AppError('conflict', 'a push has just made these changesets obsolete; nothing was merged');
      return { changeset, data: path, moves: [] };
    },
  };
}
