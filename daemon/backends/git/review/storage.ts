import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { makeFolder, renameDurably, syncPath } from '../../../base/system/files.ts';
import type { KeepOrder, ReviewStorage } from '../../../vcs/contract/review-storage.ts';
import { DURABLY, flushRefs } from '../receive/ref-transaction.ts';
import { borrowing, Git, WITHOUT_HOOKS } from '../repo/git-program.ts';
import { keptObjects } from '../repo/kept-objects.ts';
import { hasLfs } from '../repo/lfs-objects.ts';
import { findPointers } from '../repo/lfs-pointers.ts';
import { PINS, pullRef } from '../repo/refs.ts';
import { writePack } from '../repo/write-pack.ts';
import { prepareMerge, tryMerge } from './merge.ts';

async function updateRef(git: Git, ref: string, instructions: string | Buffer): Promise<void> {
  await git.run([...DURABLY, ...WITHOUT_HOOKS, 'update-ref', '--no-deref', '--stdin'], {
    input: instructions,
  });
  await flushRefs(git.gitDir, [{ ref }]);
}

/** Version 0.2 wrote a line into the source's configuration for each pull request. */
async function removeOldHiding(git: Git): Promise<void> {
  const config = join(git.gitDir, 'config');
  if (!/hideRefs = refs\/pull\/\d+\/head$/m.test(await readFile(config, 'latin1'))) return;
  await git.attempt(['config', '--local', '--unset-all', 'receive.hideRefs', '^refs/pull/[0-9]+/head$']);
  await Promise.all([syncPath(config), syncPath(git.gitDir)]);
}

/** What an iteration needs of the target's own history. */
const pinnedBy = ({ head, base, sourcePath, targetPath }: Omit<KeepOrder, 'room'>): string | null =>
  sourcePath === targetPath ? head : base;

export function gitReviewStorage({ git_path }: Settings): ReviewStorage {
  const at = (path: string): Promise<Git> => Git.at(git_path, path);
  return {
    folderOf: async ({ targetPath, id }) => keptObjects((await at(targetPath)).gitDir, id),

    async keep(order) {
      const target = await at(order.targetPath);
      await makeFolder(join(keptObjects(target.gitDir, order.id), 'pack'));
      if (pinnedBy(order) === order.head) return [];
      const { head, base, signal } = order;
      const source = await at(order.sourcePath);
      await copy(source, target, order);
      if (!(await hasLfs(source.gitDir))) return [];
      const env = borrowing(join(target.gitDir, 'objects'));
      return findPointers(source, { revisions: base ? [head, `^${base}`] : [head], env, signal });
    },

    refs: {
      async pin(order) {
        const pinned = pinnedBy(order);
        if (pinned === null) return;
        const ref = `${PINS}/${order.id}-${pinned}`;
        await updateRef(await at(order.targetPath), ref, `update ${ref} ${pinned}\n`);
      },

      async unpin({ targetPath, id }) {
        const target = await at(targetPath);
        const pins = `${PINS}/${id}-*`;
        const deletions = await target.run(['for-each-ref', '--format=delete %(refname)', pins]);
        if (deletions.length > 0) await updateRef(target, pins, deletions);
      },

      async publish(sourcePath, id, head) {
        const [source, ref] = [await at(sourcePath), pullRef(id)];
        await updateRef(source, ref, head === null ? `delete ${ref}\n` : `update ${ref} ${head}\n`);
        await removeOldHiding(source);
      },
    },

    pullCommand: (id) => `git pull {url} ${pullRef(id)}`,
    tryMerge: (order, withPaths) => tryMerge(git_path, order, withPaths),
    prepareMerge: (order, plan) => prepareMerge(git_path, order, plan),
  };
}

/** One pack for each iteration, with what neither the target nor an earlier one has. */
async function copy(source: Git, target: Git, order: KeepOrder): Promise<void> {
  const { id, head, base, earlier, room, signal } = order;
  const folder = keptObjects(target.gitDir, id);
  const draft = join(folder, 'draft');
  try {
    await writePack(source, {
      revisions: [head, ...[...earlier, ...(base ? [base] : [])].map((known) => `^${known}`)],
      env: borrowing(folder, join(target.gitDir, 'objects')),
      path: `${draft}.pack`,
      room,
      signal,
    });
    const [name] = await source.lines(['-c', 'pack.writeReverseIndex=false', 'index-pack', `${draft}.pack`], {
      signal,
    });
    // Readers find a pack by its index, so that comes last.
    for (const ending of ['pack', 'idx']) {
      await syncPath(`${draft}.${ending}`);
      await renameDurably(`${draft}.${ending}`, join(folder, 'pack', `pack-${name}.${ending}`));
    }
  } finally {
    for (const ending of ['pack', 'idx']) await rm(`${draft}.${ending}`, { force: true });
  }
}
