import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { markOf } from '../../../base/system/disk-mark.ts';
import { exists } from '../../../base/system/files.ts';
import { abortWith } from '../../../base/system/signals.ts';
import { programFailure, runSupervised } from '../../../base/system/supervised.ts';
import type { Aftermath } from '../../../vcs/contract/maintenance.ts';
import { type Git, WITHOUT_HOOKS } from '../repo/git-program.ts';
import { clearRefLocks } from '../repo/loose-refs.ts';
import { removeAbandoned } from './leftovers.ts';

const ARGS = ['-c', 'core.fsync=all', ...WITHOUT_HOOKS, 'pack-refs', '--all'];
const POLL_MS = 25;

/**
 * git writes `packed-refs`, and then removes each loose file under that ref's own lock, which can take minutes.
 * This resolves between the two, so that pushes can go on. git is supervised, since the next start clears its locks.
 */
export async function packRefs(program: string, git: Git, signal: AbortSignal): Promise<Aftermath> {
  const { gitDir } = git;
  const packedRefs = join(gitDir, 'packed-refs');
  const packedRefsMark = async (): Promise<string> => (await markOf([packedRefs])).text;
  await removeAbandoned(gitDir, ['packed-refs.lock', 'packed-refs.new']);
  const before = await packedRefsMark();

  const stopping = new AbortController();
  abortWith(stopping, signal);
  let state: 'running' | 'killed' | 'over' = 'running';
  async function run(): Promise<void> {
    try {
      const until = { signal: stopping.signal, privateDir: gitDir };
      const { exitCode, stderr } = await runSupervised([program, ...ARGS], until, { env: git.environment() });
      if (exitCode !== null) state = 'over';
      if (exitCode !== 0) throw programFailure('git pack-refs failed', stderr, 'conflict');
    } catch (error) {
      if (state === 'running') state = 'killed';
      if (signal.aborted || !stopping.signal.aborted) throw error;
    } finally {
      stopping.abort();
    }
  }
  const ended = run();
  const settled = ended.catch(() => {});
  const isWriting = async (): Promise<boolean> =>
    (await packedRefsMark()) === before || exists(`${packedRefs}.lock`);
  while (state === 'running' && (await isWriting())) await Promise.race([settled, sleep(POLL_MS)]);
  const written = await packedRefsMark();

  return {
    ended,
    async beforeTurn() {
      // Deleting a ref rewrites `packed-refs`. Were it then made again with its old value, git would remove its only copy.
      if (state === 'running' && (await packedRefsMark()) !== written) {
        stopping.abort();
        await settled;
      }
      if (state !== 'killed') return;
      state = 'over';
      await clearRefLocks(gitDir);
    },
  };
}
