import { lstat } from 'node:fs/promises';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { pathIn } from '../../../base/system/files.ts';
import { runInBackground } from '../../../base/system/low-priority.ts';
import type { Lock, Maintenance } from '../../../vcs/contract/maintenance.ts';
import { checkPacks } from '../pack/check-pack.ts';
import { Git, showBytes } from '../repo/git-program.ts';
import { lfsStore } from '../repo/lfs-objects.ts';
import { findPointers } from '../repo/lfs-pointers.ts';
import { hasMoreLooseRefs, refLocks } from '../repo/loose-refs.ts';
import { copyRepository } from './copy.ts';
import { fileLayout } from './file-layout.ts';
import { LEASE_FILE, unfinishedFiles, upkeepLease } from './leftovers.ts';
import { packRefs } from './pack-refs.ts';
import { isRepackDue, packBytes, repack } from './repack.ts';

/** Old history is often malformed in harmless ways, which pushes accept too. */
const HARMLESS_REMARK =
  /^((error|warning) in (commit|tree|tag|blob) \w+: [a-z][A-Za-z]+: |notice: |Checking |Verifying )/;

/** A push of many refs holds a lock for each, and a few tell enough. */
const MOST_LOCKS = 1000;

async function findLocks(gitDir: string, leaseTimeoutMs: number): Promise<Lock[]> {
  const isTidying = await upkeepLease(gitDir, leaseTimeoutMs).isHeld();
  const names = isTidying
    ? []
    : [LEASE_FILE, ...(await unfinishedFiles(gitDir)).filter((name) => name.endsWith('.lock'))];
  for await (const name of refLocks(gitDir)) if (names.push(name) >= MOST_LOCKS) break;
  const locks: Lock[] = [];
  for (const name of names) {
    const found = await lstat(pathIn(gitDir, name)).catch(() => undefined);
    if (found) locks.push({ name: showBytes(name), takenAt: found.mtimeMs });
  }
  return locks;
}

export function gitMaintenance(settings: Settings): Maintenance {
  const at = (path: string): Promise<Git> => Git.at(settings.git_path, path);
  return {
    tidying: {
      isDue: async (path) => isRepackDue((await at(path)).gitDir, settings.upkeep_packs),
      bytes: async (path) => packBytes((await at(path)).gitDir),
      hasManyLooseRefs: async (path) =>
        settings.upkeep_loose_refs > 0 &&
        hasMoreLooseRefs((await at(path)).gitDir, settings.upkeep_loose_refs),
      packRefs: async (path, signal) => packRefs(settings.git_path, await at(path), signal),
      run: async (path, prune, signal) => repack(settings, await at(path), prune, signal),
    },

    checkPacks: async (path, packNames, signal) =>
      checkPacks(settings.git_path, await at(path), packNames, signal),

    async verify(path, quick, signal) {
      const git = await at(path);
      const fsck = ['fsck', '--no-dangling', '--no-progress', quick ? '--connectivity-only' : '--full'];
      const { exitCode, stderr } = await runInBackground([settings.git_path, ...fsck], git.gitDir, signal, {
        env: git.environment(),
        mergeOutput: true,
        takeProgress: (line) => HARMLESS_REMARK.test(line),
      });
      if (exitCode === null) return ['git fsck was killed, perhaps for lack of memory'];
      return exitCode === 0
        ? []
        : stderr
            .split('\n')
            .filter(Boolean)
            .map((line) => `git fsck: ${line}`);
    },

    largeFiles: async (path) => lfsStore((await at(path)).gitDir),
    pointers: async (path, signal, revisions) =>
      findPointers(await at(path), { revisions, refs: 'included', signal }),

    locks: async (path) => findLocks((await at(path)).gitDir, settings.worker_timeout),
    clearLeftovers: async (path, isDead) =>
      upkeepLease((await at(path)).gitDir, settings.worker_timeout).reclaim(isDead),

    async lacking(path, ids) {
      const lines = await (
        await at(path)
      ).lines(['cat-file', '--batch-check'], { input: `${ids.join('\n')}\n` });
      return lines.flatMap((line) => /^(\w+) missing$/.exec(line)?.[1] ?? []);
    },

    copy: copyRepository,
    fileLayout,
  };
}
