import { cpSync } from 'node:fs';
import type { Daemon } from '../../../support/daemon.ts';
import { listFiles, seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { startRelay } from '../../../support/relay.ts';
import { tryGit, tryHg } from '../../../support/run.ts';
import * as git from '../../backends/git/support.ts';
import * as hg from '../../backends/hg/support.ts';

const large = seededBytes('large', 3_000_000);
const [gitLocal, hgLocal] = await Promise.all([git.localRepo({ large }), hg.localRepo({ large })]);
await tryHg(hgLocal, 'phase', '--public', '.');

/** Both clients, each with 3 MB to push. */
export const clients = {
  git: {
    push: (url: string) => tryGit(gitLocal, 'push', url, 'main'),
    assertLanded: (url: string) => git.assertSound(url, gitLocal),
    contents: git.contents,
  },
  hg: {
    push(url: string) {
      // hg locks the repository that it pushes from.
      const copy = tempFolder();
      cpSync(`${hgLocal}/.hg`, `${copy}/.hg`, { recursive: true });
      return tryHg(copy, 'push', url);
    },
    assertLanded: (url: string) => hg.assertSound(url, hgLocal),
    contents: hg.contents,
  },
};
export const types = ['git', 'hg'] as const;

let repoCount = 0;

export async function newRepo(daemon: Daemon, type: keyof typeof clients, options = {}) {
  const name = `${type}-${++repoCount}`;
  const url = await daemon.createRepo(name, type, options);
  const path = daemon.repoPath(name);
  const before = clients[type].contents(path);
  return { name, url, path, before, now: () => clients[type].contents(path) };
}

/** Resolves with the push to this repository, once `push.list` shows it in that state. */
export const listed = (daemon: Daemon, name: string, isReady: (push: any) => boolean) =>
  until(
    async () => (await daemon.rpc('push.list')).find((push) => push.repo === name && isReady(push)),
    `the push to ${name}`,
  );

/** A push whose client has stopped half way through its upload. */
export async function stalledPush(daemon: Daemon, type: keyof typeof clients, options = {}, as?) {
  const [repo, relay] = await Promise.all([newRepo(daemon, type, options), startRelay(daemon)]);
  const { release } = relay.up.stallAfter(1_500_000);
  const result = clients[type].push(relay.through(daemon.repoUrl(repo.name, as)));
  const status = await listed(daemon, repo.name, ({ bytes }) => bytes > 1_000_000);
  return { ...repo, release, result, status };
}

export const scratchFiles = (daemon: Daemon) =>
  listFiles(daemon.dataDir).filter((path) => /(^|\/)push-/.test(path));
