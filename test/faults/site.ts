import assert from 'node:assert/strict';
import { startDaemon } from '../support/daemon.ts';
import { listFiles, until } from '../support/fixtures.ts';
import { command } from '../daemon/features/operating/upkeep/support.ts';

const LEFTOVER = /tmp_objdir|\.lock$|\w\.keep$|\/(w?lock|journal)$|(^|\/)push-|\.faliro-staging\/./;

/** One data folder, and the daemon that serves it at the moment. */
export async function startSite(chosen = {}, dataDir?: string, env = {}) {
  const settings = { search_delay: '3s', ...chosen };
  const site = {
    daemon: await startDaemon(settings, { dataDir, env }),
    rpc: (method: string, params = {}) => site.daemon.rpc(method, params),
    async restart() {
      await site.daemon.stop('SIGKILL');
      site.daemon = await startDaemon(settings, { dataDir: site.daemon.dataDir, env });
    },
    /** Waits for the jobs that change repositories or run their hooks. */
    settle: () =>
      until(async () => {
        const { items } = await site.rpc('job.list', { limit: 100 });
        return items.every(({ kind, finishedAt }) => finishedAt || !/fork|import|pull|hooks/.test(kind));
      }, 'the jobs to end'),
    /** Keeps the next check short. */
    async deleteRepos() {
      for (const { id } of (await site.rpc('repo.list')).items)
        await site.rpc('repo.delete', { repo: id, forks: 'detach' });
    },
    /** `faliro check` runs `git fsck` and `hg verify` on each repository. */
    async assertSound(context: string) {
      // First, since `hg verify` would itself break a lock that was left.
      await site.assertTidy(context);
      const { output } = await command('check', '--data', site.daemon.dataDir);
      assert.match(output, /^No problem/, `${context}\n${output}`);
      await site.assertTidy(context);
    },
    async assertTidy(context: string) {
      const leftovers = () => listFiles(site.daemon.dataDir).filter((path) => LEFTOVER.test(path));
      await until(() => leftovers().length === 0, 'a clean-up', 10_000).catch(() => {});
      assert.deepEqual(leftovers(), [], context);
    },
  };
  return site;
}

export type Site = Awaited<ReturnType<typeof startSite>>;
