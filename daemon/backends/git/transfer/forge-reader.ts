import { join } from 'node:path';
import { slicesOf } from '../../../base/system/pace.ts';
import type { RefValue } from '../../../vcs/contract/refs.ts';
import type { ForgeHeads, ForgeReader, RemoteSource, Work } from '../../../vcs/contract/transfer.ts';
import { Git } from '../repo/git-program.ts';
import { findPointers } from '../repo/lfs-pointers.ts';
import { pullRef, splitRef } from '../repo/refs.ts';
import { initBorrowing } from './init.ts';
import { GitClient } from './client.ts';

const REFS_AT_ONCE = 500;
export function forgeReader(program: string): ForgeReader {
  async function listRefs(remote: RemoteSource, work: Work): Promise<RefValue[]> {
    const client = await GitClient.open(program, work, remote);
    const listing = await client.run(undefined, ['ls-remote', '--refs', 'source'], 'remote_failed', 'latin1');
    return [...listing.matchAll(/^([\da-f]+)\t(.+)$/gm)].map(([, id = '', ref = '']) => ({
      ...splitRef(ref),
      id,
    }));
  }

  return {
    listRefs,

    async fetchHeads(remote, { path, numbers }, work) {
      const offered = new Set((await listRefs(remote, work)).map(({ name }) => name));
      const client = await GitClient.open(program, work, remote);
      const [own, staged] = [await Git.at(program, path), new Git(program, join(work.stagingDir, 'heads'))];
      await initBorrowing(client, own.gitDir, staged.gitDir);
      const refs = numbers.map(pullRef).filter((ref) => offered.has(ref));
      const fetch = ['fetch', '--progress', '--no-tags', '--no-write-fetch-head', 'source'];
      for (const slice of slicesOf(refs, REFS_AT_ONCE))
        await client.run(staged.gitDir, [...fetch, ...slice.map((ref) => `${ref}:${ref}`)], 'remote_failed');
      return {
        path: staged.gitDir,
        describe: (...asked) => describe({ own, staged }, work.signal, ...asked),
      };
    },
  };
}

async function describe(
  { own, staged }: { own: Git; staged: Git },
  signal: AbortSignal,
  ...[number, { against, branch, limit }]: Parameters<ForgeHeads['describe']>
): ReturnType<ForgeHeads['describe']> {
  /** The first of these names that is a commit there. They come from the forge, so none is an argument. */
  async function firstOf(git: Git, names: string[]): Promise<string | undefined> {
    const input = names.map((name) => `${name.replaceAll('\n', '')}^{commit}\n`).join('');
    return (await git.lines(['cat-file', '--batch-check=%(objectname)'], { input, signal })).find((line) =>
      /^[\da-f]+$/.test(line),
    );
  }
  const head = await firstOf(staged, [pullRef(number)]);
  if (!head) return undefined;
  const target = await firstOf(own, [
    ...against.filter((id) => /^[\da-f]{40,64}$/.test(id)),
    `refs/heads/${branch}`,
    'HEAD',
  ]);
  const shared =
    target && (await staged.attempt(['merge-base', head, target], { signal })).stdout.toString().trim();
  // Nothing tells where it began, so its last commit stands for it.
  const base = (shared === head ? await firstOf(staged, [`${head}~1`]) : shared) || null;
  const revisions = base ? [head, `^${base}`] : [head];
  const changesets = await staged.lines(['rev-list', '--topo-order', `--max-count=${limit}`, ...revisions], {
    signal,
  });
  const isInTarget =
    (await firstOf(own, [head])) !== undefined &&
    (await own.lines(['rev-list', '--max-count=1', head, '--not', '--branches', '--tags'], { signal }))
      .length === 0;
  return { head, base, changesets, isInTarget, pointers: () => findPointers(staged, { revisions, signal }) };
}
