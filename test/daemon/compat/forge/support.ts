import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Daemon, faliro } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { attempt } from '../../../support/run.ts';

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
