import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { makeFolder, renameDurably, syncPath } from '../../../base/system/files.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import type { KeepOrder, ReviewStorage } from '../../../vcs/contract/review-storage.ts';
import { Git } from '../repo/git-program.ts';
import { borrowing, keptObjects } from '../repo/kept-objects.ts';
import { prepareMerge, tryMerge } from './merge.ts';
import { writePack } from './write-pack.ts';

/** Refs `<id>-<hash>` below this hold what pull requests need of the target's own history. */
const PINS = 'refs/faliro';
const UPDATE_REFS = [
  '-c',
  'core.hooksPath=/dev/null',
  '-c',
  'core.fsync=reference',
  'update-ref',
  '--no-deref',
  '--stdin',
];

const pullRef = (id: number): string => `refs/pull/${id}/head`;

export function gitReviewStorage({ git_path }: Settings): ReviewStorage {
  const at = (path: string): Promise<Git> => Git.at(git_path, path);
  /** git does not wait for the lock on a configuration. */
  const configuring = new Limiter(1);

  /** Nobody can push to a hidden ref, and a mirror's push leaves it alone. */
  const hide = (git: Git, key: string, ref: string): Promise<void> =>
    configuring.run(async () => {
      const { exitCode } = await git.attempt(['config', '--local', '--fixed-value', '--get', key, ref]);
      if (exitCode === 0) return;
      await git.run(['config', '--local', '--add', key, ref]);
      await syncPath(join(git.gitDir, 'config'));
    });

  return {
    folderOf: async ({ targetPath, id }) => keptObjects((await at(targetPath)).gitDir, id),

    async keep(order) {
      const { id, head, base, sourcePath, targetPath } = order;
      const target = await at(targetPath);
      const pinned = sourcePath === targetPath ? head : base;
      await makeFolder(join(keptObjects(target.gitDir, id), 'pack'));
      if (pinned !== null) {
        await hide(target, 'transfer.hideRefs', PINS);
        await target.run(UPDATE_REFS, { input: `update ${PINS}/${id}-${pinned} ${pinned}\n` });
      }
      if (pinned !== head) await copy(await at(sourcePath), target, order);
    },

    async release({ targetPath, id }) {
      const target = await at(targetPath);
      const input = await target.run(['for-each-ref', '--format=delete %(refname)', `${PINS}/${id}-*`]);
      if (input.length > 0) await target.run(UPDATE_REFS, { input });
    },

    async publish(sourcePath, id, head) {
      const [source, ref] = [await at(sourcePath), pullRef(id)];
      if (head !== null) await hide(source, 'receive.hideRefs', ref);
      await source.run(UPDATE_REFS, { input: head === null ? `delete ${ref}\n` : `update ${ref} ${head}\n` });
      if (head === null)
        await configuring.run(() =>
          source.attempt(['config', '--local', '--fixed-value', '--unset-all', 'receive.hideRefs', ref]),
        );
    },

    pullCommand: (id) => `git pull {url} ${pullRef(id)}`,
    tryMerge: (order) => tryMerge(git_path, order),
    prepareMerge: (order, words, fastForward) => prepareMerge(git_path, order, words, fastForward),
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
