import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Daemon, faliro } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { attempt, git } from '../../../support/run.ts';
import { serveHttp } from '../../features/changing/remotes/support.ts';
import { githubStandIn } from './github-stand-in.ts';

/** The stand-in, with the history that its pull requests name. */
export async function startGithub() {
  const repoPath = tempFolder();
  await git(repoPath, 'init', '-qb', 'main');
  async function commit(text) {
    writeFileSync(join(repoPath, 'notes.txt'), text);
    await git(repoPath, 'add', '.');
    await git(repoPath, 'commit', '-qm', text);
    return git(repoPath, 'rev-parse', 'HEAD');
  }
  const base = await commit('one\n');
  await git(repoPath, 'checkout', '-q', '--detach');
  await git(repoPath, 'update-ref', 'refs/pull/5/head', await commit('on no branch\n'));
  await git(repoPath, 'checkout', '-qb', 'topic', 'main');
  const head = await commit('one\ntwo\n');
  await git(repoPath, 'update-ref', 'refs/pull/4/head', head);
  await git(repoPath, 'checkout', '-q', 'main');

  const standIn = {
    token: 'ghp_a-made-up-token',
    repoPath,
    head,
    base,
    targetBranch: 'main',
    interfere: (_path): any => undefined,
  };
  return Object.assign(standIn, { url: await serveHttp(githubStandIn(standIn)) });
}

/** The arguments of `node` for an import of the organisation `acme`. */
export function importArgs(daemon: Daemon, { url, token }, ...more: string[]) {
  const file = join(tempFolder(), 'token');
  writeFileSync(file, `${token}\n`);
  return [
    faliro,
    'import-forge',
    url,
    '--owner=acme',
    '--token-file',
    file,
    '--data',
    daemon.dataDir,
    ...more,
  ];
}

export const importForge = (...given: Parameters<typeof importArgs>) =>
  attempt(process.execPath, importArgs(...given));

export const levelOf = async (daemon: Daemon, repo: string, username: string) =>
  (await daemon.rpc('repo.explainAccess', { repo, user: username })).level;

/** The pull request that has this number at the forge, with its comments. */
export async function importedRequest({ rpc }: Daemon, repo: string, number: number) {
  const { id } = await rpc('forge.findPullRequest', { repo, number });
  const { items: comments } = await rpc('comment.list', { repo, pullRequestId: id });
  return { ...(await rpc('pullRequest.get', { repo, id })), comments };
}
